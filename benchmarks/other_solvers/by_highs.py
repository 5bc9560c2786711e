"""Mixed-integer programs for `sites` and `production`, on HiGHS. Prints the cost and the bound."""

import argparse
import csv
from pathlib import Path

from highspy import Highs

WEEKS = range(1, 27)
MINUTES_PER_WEEK = 7200


def read_matrix(path: Path) -> dict[str, dict[str, float]]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return {row[0]: dict(zip(header[1:], map(float, row[1:]), strict=True)) for row in rows}


def sites(model: Highs, folder: Path) -> None:
    site, customers, km = (
        read_matrix(folder / f"{name}.csv") for name in ("sites", "customers", "km")
    )
    demand = {c: row["demand"] for c, row in customers.items()}
    rented = {s: model.addBinary(obj=row["rent"]) for s, row in site.items()}
    serves = {
        (c, s): model.addBinary(obj=0.085 * demand[c] * km[c][s]) for c in demand for s in site
    }
    for c in demand:
        model.addConstr(model.qsum(serves[c, s] for s in site) == 1)
    for s in site:
        load = model.qsum(demand[c] * serves[c, s] for c in demand)
        model.addConstr(load <= site[s]["capacity"] * rented[s])
        for c in demand:
            model.addConstr(serves[c, s] <= rented[s])


def production(model: Highs, folder: Path) -> None:
    products, materials, demand = (
        read_matrix(folder / f"{name}.csv") for name in ("products", "materials", "demand")
    )
    with (folder / "bom.csv").open(newline="") as file:
        units = {(r["product"], r["material"]): int(r["units"]) for r in csv.DictReader(file)}
    product_stock = {p: product["opening"] for p, product in products.items()}
    material_stock = dict.fromkeys(materials, 0)
    for week in WEEKS:
        make, minutes = {}, []
        for p, product in products.items():
            make[p] = model.addIntegral(ub=12000)
            is_set_up = model.addBinary(obj=product["setup"])
            stock = model.addVariable(ub=20000, obj=product["hold"])
            largest_lot = min(12000, MINUTES_PER_WEEK / product["minutes"])
            model.addConstr(make[p] <= largest_lot * is_set_up)
            model.addConstr(stock - make[p] - product_stock[p] == -demand[p][str(week)])
            product_stock[p] = stock
            minutes.append(product["minutes"] * make[p] + product["setup_minutes"] * is_set_up)
        model.addConstr(model.qsum(minutes) <= MINUTES_PER_WEEK)
        for m, material in materials.items():
            # A purchase falls into at most one of three ranges of quantity, each with its price.
            bought, in_range = [], []
            for price, low, high in (
                (material["price"], 1, material["break2"] - 1),
                (material["price2"], material["break2"], material["break3"] - 1),
                (material["price3"], material["break3"], 60000),
            ):
                quantity = model.addIntegral(ub=high, obj=price)
                is_chosen = model.addBinary(obj=material["delivery"])
                model.addConstrs(quantity <= high * is_chosen, quantity >= low * is_chosen)
                bought.append(quantity)
                in_range.append(is_chosen)
            stock = model.addVariable(ub=80000, obj=material["hold"])
            used = model.qsum(units.get((p, m), 0) * make[p] for p in products)
            model.addConstr(model.qsum(in_range) <= 1)
            model.addConstr(stock - model.qsum(bought) + used - material_stock[m] == 0)
            material_stock[m] = stock


MODELS = {"sites": sites, "production": production}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=MODELS)
    parser.add_argument("folder", type=Path, help="the instance's CSV files")
    parser.add_argument("seconds", type=float)
    arguments = parser.parse_args()
    model = Highs()
    model.silent()
    model.setOptionValue("time_limit", arguments.seconds)
    model.setOptionValue("mip_rel_gap", 0)
    MODELS[arguments.family](model, arguments.folder)
    model.run()
    info = model.getInfo()
    cost, bound = info.objective_function_value, info.mip_dual_bound
    print(f"cost {cost:.4f}, bound {bound:.4f}, {model.getRunTime():.1f} s")


if __name__ == "__main__":
    main()
