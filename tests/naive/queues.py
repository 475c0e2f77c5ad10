"""The M/M/1/K queue, from its definition."""

from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext


def summed_queue(arrival_rate, service_rate, queue_length):
    """Return loss, share passed, wait and idle share, state by state, in the type of the rates."""
    if not arrival_rate:
        return 0, 1, 1 / service_rate, 1
    load = arrival_rate / service_rate
    weights = [load**packets for packets in range(1, queue_length + 1)]
    total = 1 + sum(weights)
    passed = (1 + sum(weights[:-1])) / total
    held = sum(packets * weight for packets, weight in enumerate(weights, 1)) / total
    return weights[-1] / total, passed, held / (arrival_rate * passed), 1 / total


def precise_queue(arrival_rate, service_rate, queue_length):
    """The same with 150 digits, at which the textbook's closed forms are safe for long queues."""
    with localcontext(prec=150, Emax=MAX_EMAX, Emin=MIN_EMIN):
        arrival, service, k = Decimal(arrival_rate), Decimal(service_rate), queue_length
        if k <= 200 or not arrival:
            return [float(figure) for figure in summed_queue(arrival, service, k)]
        load = arrival / service if arrival != service else 1 + Decimal("1e-40")
        idle = (1 - load) / (1 - load ** (k + 1))
        loss = idle * load**k
        held = load / (1 - load) - (k + 1) * load ** (k + 1) / (1 - load ** (k + 1))
        return [float(figure) for figure in (loss, 1 - loss, held / (arrival * (1 - loss)), idle)]
