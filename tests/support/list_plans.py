"""Routing, scheduling and ordering models with random data, written with sequence variables.

`text(name, count, seed)` is a model with about `count` items. Every model has a solution.
`legs(route)` are the pairs of consecutive items of a sequence.
"""

import math
import random

import scspl


def _random_list(rng, count, low, high):
    return [rng.randint(low, high) for _ in range(count)]


def _routing_declarations(rng, count, vans, optional=False):
    """Stops with random coordinates and demands, a central depot, and a route for each van."""
    return f"""param Stop = 1..{count}; param Van = 1..{vans}; param depot = {count + 1};
        param x = {[*_random_list(rng, count, 0, 100), 50]}; param y = {[*_random_list(rng, count, 0, 100), 50]};
        param demand = {_random_list(rng, count, 1, 9)};
        def km(a, b) = sqrt((x[a] - x[b])^2 + (y[a] - y[b])^2, places = 0);
        var route[Van] in sequence(Stop, optional = {str(optional).lower()});
        def trip(v) = legs(route[v], start = depot, end = depot);
        def length(v) = sum(km(a, b) for (a, b) in trip(v));
        def load(v) = sum(demand[c] for c in route[v]);"""


def _fleet(count):
    """The number of vans for this number of stops, and a sufficient capacity for each van."""
    vans = 1 + math.ceil(count / 8)
    return vans, 9 + 6 * count // vans


def tour(rng, count):
    """The travelling salesman problem."""
    return f"semiring weighted; {_routing_declarations(rng, count, 1)} constraint length(1);"


def vans(rng, count):
    """Capacitated vehicle routing."""
    number, capacity = _fleet(count)
    return f"""semiring weighted; {_routing_declarations(rng, count, number)}
        for v in Van {{ require load(v) <= {capacity}; constraint length(v); }}"""


def fewest_vans(rng, count):
    """Minimise the number of vans first, and the distance second."""
    number, capacity = _fleet(count)
    return f"""semiring lex(weighted, weighted); {_routing_declarations(rng, count, number + 2)}
        for v in Van {{
          require load(v) <= {capacity};
          constraint (if size(route[v]) > 0 then 1 else 0, length(v));
        }}"""


def longest_route(rng, count):
    """Minimise the length of the longest route."""
    return f"""semiring weighted; {_routing_declarations(rng, count, 2 + count // 25)}
        constraint max(length(v) for v in Van);"""


def mixed_fleet(rng, count):
    """Vans differ in their capacity, their cost, and the stops that they may serve."""
    number, capacity = _fleet(count)
    return f"""semiring weighted; {_routing_declarations(rng, count, number + 1)}
        for v in Van {{
          require load(v) <= {capacity} + 10 * (v mod 3);
          constraint (1 + v mod 3 / 4) * length(v) + (if size(route[v]) > 0 then 40 else 0);
          for c in route[v] {{ require c mod 5 != 0 or v mod 2 == 0; }}
        }}"""


def prizes(rng, count):
    """Team orienteering: routes have a maximum length, and an unserved stop has a penalty."""
    return f"""semiring weighted; {_routing_declarations(rng, count, 2, optional=True)}
        for v in Van {{ require length(v) <= {100 + 2 * count}; }}
        for c in Stop {{ prefer any(c in route[v] for v in Van) else demand[c]; }}"""


def windows(rng, count):
    """Vehicle routing with hard time windows."""
    opens = _random_list(rng, count, 80, 400)
    return f"""semiring weighted; {_routing_declarations(rng, count, 2 + count // 3)} param opens = {opens};
        var served[c in Stop] in opens[c]..opens[c] + 30;
        for v in Van, (a, b) in trip(v) {{
          require (if a == depot then 0 else served[a] + 10) + km(a, b) <= (if b == depot then 600 else served[b]);
          constraint km(a, b);
        }}"""


def soft_windows(rng, count):
    """Vehicle routing with a penalty for late service."""
    number, capacity = _fleet(count)
    return f"""semiring weighted; {_routing_declarations(rng, count, number)}
        param due = {_random_list(rng, count, 40, 300)}; var served[Stop] in 0..2000;
        for v in Van {{
          require load(v) <= {capacity}; constraint length(v);
          for (a, b) in legs(route[v], start = depot) {{
            require served[b] >= (if a == depot then 0 else served[a] + 10) + km(a, b);
          }}
        }}
        for c in Stop {{ constraint 2 * max(0, served[c] - due[c]); }}"""


def pickups(rng, count):
    """Pickup and delivery: the same van visits stop p and, later, stop p + n."""
    half = count // 2
    return f"""semiring weighted; {_routing_declarations(rng, 2 * half, 1 + math.ceil(count / 15))} param n = {half};
        for v in Van {{
          constraint length(v);
          for p in 1..n {{
            require (p in route[v]) == (p + n in route[v]);
            require p in route[v] and p + n in route[v] implies position(p, route[v]) < position(p + n, route[v]);
          }}
        }}"""


def pickups_with_loads(rng, count):
    return f"""{pickups(rng, count)} var aboard[Stop] in 0..15;
        def change(c) = if c <= n then demand[c] else -demand[c - n];
        for v in Van, (a, b) in legs(route[v], start = depot) {{
          require aboard[b] == (if a == depot then 0 else aboard[a]) + change(b);
        }}"""


def queues(rng, count):
    """Parallel machines with set-up times and weighted tardiness."""
    machines = 2 + count // 30
    return f"""semiring weighted; param Job = 1..{count}; param Machine = 1..{machines};
        param takes = {_random_list(rng, count, 1, 20)}; param colour = {_random_list(rng, count, 1, 4)};
        param due = {_random_list(rng, count, 5, 10 * count // machines)}; param weight = {_random_list(rng, count, 1, 5)};
        var queue[Machine] in sequence(Job); var start[Job] in 0..{30 * count};
        for m in Machine, (a, b) in legs(queue[m]) {{
          require start[a] + takes[a] + 3 * abs(colour[a] - colour[b]) <= start[b];
        }}
        for j in Job {{ constraint weight[j] * max(0, start[j] + takes[j] - due[j]); }}"""


def just_in_time(rng, count):
    """One machine, with penalties for earliness and tardiness."""
    return f"""semiring weighted; param Job = 1..{count}; param takes = {_random_list(rng, count, 1, 20)};
        param due = {_random_list(rng, count, 20, 20 + 14 * count)}; param weight = {_random_list(rng, count, 1, 5)};
        var queue in sequence(Job); var start[Job] in 0..{30 * count};
        for (a, b) in legs(queue) {{ require start[a] + takes[a] <= start[b]; }}
        for j in Job {{ constraint weight[j] * abs(start[j] + takes[j] - due[j]); }}"""


def paid_hours(rng, count):
    """Vehicle routing with time windows that minimises the total duration of the routes."""
    return f"""semiring weighted; {_routing_declarations(rng, count, 2 + count // 3)}
        param opens = {_random_list(rng, count, 80, 400)}; var served[c in Stop] in opens[c]..opens[c] + 60;
        var leaves[Van] in 0..600; var back[Van] in 0..600;
        for v in Van {{
          for (a, b) in trip(v) {{
            require (if a == depot then leaves[v] else served[a] + 10) + km(a, b) <= (if b == depot then back[v] else served[b]);
          }}
          constraint max(0, back[v] - leaves[v]);
        }}"""


def flow_shop(rng, count):
    takes = [_random_list(rng, 3, 1, 50) for _ in range(count)]
    return f"""semiring weighted; param Job = 1..{count}; param takes = {takes};
        var order in sequence(Job); var start[Job, 1..3] in 0..{150 * count};
        for m in 1..3, (a, b) in legs(order) {{ require start[a, m] + takes[a][m] <= start[b, m]; }}
        for j in Job, m in 1..2 {{ require start[j, m] + takes[j][m] <= start[j, m + 1]; }}
        constraint max(start[j, 3] + takes[j][3] for j in Job);"""


def job_shop(rng, count):
    steps = max(2, round(math.sqrt(count / 2)))
    jobs = count // steps
    machine = [m for _ in range(jobs) for m in rng.sample(range(1, steps + 1), steps)]
    return f"""semiring weighted; param Task = 1..{jobs * steps}; param machine = {machine};
        param takes = {_random_list(rng, jobs * steps, 1, 50)};
        var queue[1..{steps}] in sequence(Task); var start[Task] in 0..{50 * count};
        for t in Task {{ require t in queue[machine[t]]; }}
        for t in Task where t mod {steps} != 0 {{ require start[t] + takes[t] <= start[t + 1]; }}
        for m in 1..{steps}, (a, b) in legs(queue[m]) {{ require start[a] + takes[a] <= start[b]; }}
        constraint max(start[t] + takes[t] for t in Task);"""


def running_order(rng, count):
    """Order the acts of a concert so that consecutive acts have different bands and similar
    tempos."""
    return f"""semiring leximin(fuzzy); param Act = 1..{count};
        param tempo = {_random_list(rng, count, 60, 160)}; param band = {_random_list(rng, count, 1, 2 + count // 2)};
        var order in sequence(Act);
        for (a, b) in legs(order) {{
          constraint if band[a] == band[b] then 0.1 else 1 - abs(tempo[a] - tempo[b]) / 200;
        }}
        require order[1] == 2 and position(1, order) < position(3, order);"""


def places_in_order(rng, count):
    """Order talks, with constraints on positions instead of on consecutive items."""
    return f"""semiring weighted; param Talk = 1..{count}; param wish = {_random_list(rng, count, 1, count)};
        param topic = {_random_list(rng, count, 1, 4)}; var order in sequence(Talk);
        for t in Talk {{ constraint abs(position(t, order) - wish[t]); }}
        for i in 1..{count - 2} {{ prefer topic[order[i]] != topic[order[i + 2]] else 3; }}"""


MODELS = {
    model.__name__: model
    for model in (
        *(tour, vans, fewest_vans, longest_route, mixed_fleet, prizes, windows, soft_windows),
        *(paid_hours, pickups, pickups_with_loads, queues, just_in_time, flow_shop, job_shop),
        *(running_order, places_in_order),
    )
}


def text(name, count, seed=0):
    return MODELS[name](random.Random(seed), count)


def problem(name, count, seed=0):
    return scspl.loads(text(name, count, seed)).problem
