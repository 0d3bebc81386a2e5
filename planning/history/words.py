"""The words by which headers and cells are recognised, in the commonest languages of exports."""

import re
import unicodedata


def plain(text: str) -> str:
    """Text without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


def heading(text: str) -> str:
    """The plain form of a header, without a unit in brackets."""
    return plain(re.sub(r"(?<=.)[(\[].*", "", text))


def _any(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE | re.VERBOSE)


MONTHS = tuple(
    names.split()
    for names in (
        "january januar janvier enero gennaio januari janeiro janner",
        "february februar fevrier febrero febbraio februari fevereiro",
        "march marz mars marzo maart marco mrz mrt",
        "april avril abril aprile",
        "may mai mayo maggio mei maio",
        "june juni juin junio giugno junho",
        "july juli juillet julio luglio julho",
        "august aout agosto augustus",
        "september septembre septiembre settembre setembro",
        "october oktober octobre octubre ottobre outubro",
        "november novembre noviembre novembro",
        "december dezember decembre diciembre dicembre dezembro",
    )
)
PERIOD_WORDS = {
    word: period
    for period, words in {
        "day": "d day tag jour dia giorno dag",
        "week": "w wk week cw kw woche semaine semana settimana weekno weeknumber",
        "month": "m month monat mois mes mese maand",
        "quarter": "q quarter quartal trimestre",
        "year": "y year jahr annee ano anno jaar",
        "period": "p t period periode periodo",
    }.items()
    for word in words.split()
}

# These match the whole of a `heading`.
DATE = _any(r"""(?!.*(update|candidate|validate))(.*(date|datum|fecha)|date(time|of.*|key|id)
    |ds|data|time|.*timestamp|.*(created|sold|ordered)(at|on)|week(end|start|begin|commenc|of).*
    |year(month|week)|дата|日期|日付|날짜)""")
CALENDAR = _any(r"weekday|dayofweek|dow|wochentag|(is)?(holiday|weekend|closed)|index|unnamed\d+")
PRODUCT = _any(r"""(sku|stock|product|item|article|artikel|part|material|produkt|produit|producto
    |articulo|series|unique)(code|id|no|nr|nbr|number|nummer|key)?(?<!^stock)|ean|upc|gtin|code""")
PLACE = _any(r"""(store|shop|retailer|branch|outlet|location|site|warehouse|filiale|magasin|tienda)
    (code|id|no|nr|nbr|number|name)?""")
NAME = _any(r"(sku|product|item|article|artikel|series)?(name|description)|bezeichnung|variable")
QUANTITY = _any(r"""(?!.*(price|cost|stock|onhand|return|perunit))(.*(quantit|qty|menge|cantidad).*
    |.*(units|demand|sold)|pieces|pcs|anzahl|stuck|absatz|aantal|unidades
    |unitsales|количество|数量)""")
VAGUE_QUANTITY = _any(r"sales|value|amount|count|volume|y|ventes|ventas")
NOT_QUANTITY = _any(r".*(price|preis|prix|precio|cost|revenue|invoice|customer).*|.*(id|no|number)")
TOTAL = _any(r"""(grand|sub)?totals?|totale|totaal|totalgeneral|sum|summe|gesamt(summe|ergebnis)?
    |average|mean|итого|合计|合計""")

# These match the whole of a cell.
UNKNOWN = _any(r"n/?a|n\.a\.?|nan|null|none|nil|missing|<na>|\\N|[-–—?.]+|\#[a-z/0]+[!?]?")
UNIT = _any(r"|[-–—]|[(\[].*[)\]]|pcs?\.?|pieces|units?|each|ea|kg|g|l|stk\.?|[$€£%]|usd|eur|gbp")
