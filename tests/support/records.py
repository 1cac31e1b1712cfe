"""Synthetic plant records. SciPy simulates them, so they owe nothing to the code that fits them."""

import numpy as np
import scipy.signal


def steps(random, count, width, low=0.0, high=1.0):
    """Random levels, each held for `width` samples."""
    return np.repeat(random.uniform(low, high, count // width + 1), width)[:count]


def second_order(frequency, damping):
    return [frequency**-2, 2 * damping / frequency, 1.0]


def respond(denominator, u, step, delay=0.0, lead=0.0):
    """(lead s + 1)/denominator(s), delayed, to a held input from rest. Integrators start at 0."""
    a, b, c, direct = scipy.signal.tf2ss([lead, 1.0] if lead else [1.0], denominator)
    whole, part = divmod(delay, step)

    def held_for(span):
        return scipy.signal.cont2discrete((a, b, c, 0), span)[:2]

    # Within a sample, the older value acts for `part`, and the newer one for the rest.
    (late_a, late_b), (_, early_b) = held_for(step - part), held_for(part)
    change, y = u - u[0], np.zeros(len(u))
    for shift, gain in ((int(whole), late_b), (int(whole) + 1, late_a @ early_b)):
        top, bottom = scipy.signal.ss2tf(held_for(step)[0], gain, c, [[0]])
        y += scipy.signal.lfilter(top[0], bottom, np.append(np.zeros(shift), change)[: len(u)])
    y += direct.item() * np.append(np.zeros(int(whole) + (part > 0)), change)[: len(u)]
    return y + (u[0] if denominator[-1] else 0.0)


def noisy(random, y, share, memory=0.0):
    """With first-order noise whose standard deviation is `share` of that of y."""
    noise = scipy.signal.lfilter([1], [1, -memory], random.normal(size=len(y) + 2000))[2000:]
    return y + share * y.std() * np.sqrt(1 - memory**2) * noise


def first_order_record(seed=0, count=1500, step=1.0, noise=0.02, memory=0.0):
    """Gain 2.5, time constant 20 samples, delay 4.3 samples, bias 10."""
    random = np.random.default_rng(seed)
    u = steps(random, count, 75, 40, 60)
    y = 10 + 2.5 * respond([20 * step, 1], u, step, 4.3 * step)
    return {"time": step * np.arange(count), "u": u, "y": noisy(random, y, noise, memory)}


def plant_test(random, plan, inputs=2, count=360):
    """Moves of several inputs: "in turn" and alike, "together" or "overlapping"."""
    width = count // (4 * inputs)
    pattern = [[1, -1, 0], [1, 0, 0], [1, 1, 1]][random.integers(3)]
    moves = np.zeros((inputs, count))
    for index, u in enumerate(moves):
        if plan == "together":  # at the same times, to unlike levels
            levels, first = random.permutation(np.linspace(-1, 1, 4 * inputs - 1)), width // 2
        else:
            levels = pattern
            first = width // 2 + index * (4 * width if plan == "in turn" else 2 * width // 3)
        for number, level in enumerate(levels):
            u[first + number * width :] = level
    return 50 + 5 * moves


def closed_loop_record(random, setpoint, kc=1.0, ti=30.0, td=0.0, every=1, load=0.2, noise=0.05):
    """A PID around the gain 2, a lag of 30 s and a dead time of 5 s, with a wandering load."""
    count, decay = len(setpoint), np.exp(-1 / 30)
    wander = scipy.signal.lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], random.normal(size=count))
    disturbance = load * wander + random.normal(0, noise, count)
    u, y, state, integral, rate = np.zeros(count), np.zeros(count), 0.0, 0.0, 0.0
    for k in range(count):
        y[k], u[k] = state + disturbance[k], u[k - 1]
        if k % every == 0:
            error = setpoint[k] - y[k]
            integral += every * error / ti
            rate += 0.5 * ((y[k] - y[max(k - every, 0)]) / every - rate)
            u[k] = kc * (error + integral - td * rate)
        state = decay * state + 2 * (1 - decay) * (u[k - 5] if k >= 5 else 0.0)
    return {"time": np.arange(count), "SP": 60 + setpoint, "OP": 40 + u, "PV": 60 + y}


def write_csv(path, columns):
    rows = np.transpose(list(columns.values()))
    np.savetxt(path, rows, "%.10g", ",", header=",".join(columns), comments="", encoding="utf-8")
    return path


# Santjoko, Tamba and Sadiyoko, Table 4: the bias, and (gain, frequency, damping, delay) by input.
VALVE = (-3.7402, 0.312)
SPINBATH = {
    "pump": (-0.7229, {
        "wa": (0.0344, 1.3656, 1.0704, 0.0064),
        "wm": (0.0367, 1.8317, 1.0489, 0.0532),
        "Q": (-0.0002, 2.1555, 1.6498, 0.0163),
    }),
    "filter": (0.2797, {
        "p2": (0.6448, 1.2536, 1.8485, 0.0),
        "Q": (-0.0001, 0.9484, 1.4388, 0.0001),
    }),
    "evaporator": (-53.7957, {
        "th5": (0.0277, 0.194, 0.4237, 0.002),
        "V5": (24.6493, 0.0042, 0.8878, 0.0002),
        "p3": (24.6052, 8.0, 0.421, 0.0013),
    }),
}  # fmt: skip
# Seconds between changes, and the range.
_EXCITATION = {
    "wa": (13, 75, 95), "wm": (17, 80, 100), "Q": (11, 2300, 3300), "p2": (19, 4.6, 5.2),
    "th5": (70, 40, 95), "V5": (900, 0, 1), "p3": (7, 2.8, 3.5),
}  # fmt: skip


def spinbath_record(unit, count, step=0.1, noise=0.05, seed=1):
    random, (bias, blocks) = np.random.default_rng(seed), SPINBATH[unit]
    record, y = {"time": step * np.arange(count)}, bias
    for name, (gain, frequency, damping, delay) in blocks.items():
        seconds, low, high = _EXCITATION[name]
        u = steps(random, count, round(seconds / step), low, high)
        if name == "V5":
            u = np.arange(count) // round(seconds / step) % 2 * 1.0
        shaped = VALVE[0] * u + VALVE[1] * u**2 if name == "th5" else u
        y = y + gain * respond(second_order(frequency, damping), shaped, step, delay)
        record[name] = u
    return record | {"y": noisy(random, y, noise)}
