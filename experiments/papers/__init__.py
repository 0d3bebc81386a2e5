"""One script per paper, whose `reproduce(seed)` recomputes its tables and figures."""

PAPERS = {
    "ndp-2004": "Bauso, Giarré and Pesenti (2004): NDP for the periodic game",
    "activation-costs-2021": "Ramirez and Bauso (2021): thresholds on the number ordering",
    "can-order-2022": "Ramirez, van Brandenburg and Bauso (2022): robust can-order levels",
    "cooperation-2010": "Boucherie, Chessa and Timmer (2010): coalitions and cost sharing",
    "stackelberg-bylka": "Bylka: a vendor who leads and buyers who follow",
}
