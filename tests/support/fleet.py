"""Made-up messages, as a fleet would publish them."""

import time

import msgspec

from wearwatch.models.assessment import Assessment, Dates, Finding, Reason, Rul, Value, format_time

# As many as a point machine with two channels has.
VALUES = {
    "force.duration": Value(5.63, 5.644, "s"),
    "force.rms": Value(2.013, 1.999, "kN"),
    "current.rms": Value(3.413, 3.396, "A"),
    "force.peak": Value(3.102, 3.083, "kN"),
    "current.peak": Value(20.76, 20.28, "A"),
}


def assessment(agent, asset, state="healthy", seq=1, **changes):
    worn = state in ("faulty", "critical")
    fields = {
        "life": 1,
        "time": format_time(1.8e9 + seq),
        "health": 0.4 if worn else 0.97,
        "quality": "good",
        "rul": Rul(p10=140, p50=215, p90=390, unit="cycles", basis="trend", method="ssa")
        if worn
        else None,
        "reasons": (Reason(feature="force.rms", share=1, value=3.41, baseline=2.6),) * worn,
        "findings": (Finding("departure", state, "Overall force is 31 % higher than usual"),)
        * worn,
        "model": None,
        "values": VALUES,
    }
    return Assessment(agent=agent, asset=asset, seq=seq, state=state, **(fields | changes))


def message(agent, asset, *arguments, topic="health", **changes):
    body = msgspec.json.encode(assessment(agent, asset, *arguments, **changes))
    return f"wearwatch/v1/{agent}/{asset}/{topic}", body


def status(agent, *, online=True, age=0, source="ok"):
    body = {"online": online}
    if online:
        body |= {"time": format_time(time.time() - age), "sources": {"s": {"state": source}}}
    return f"wearwatch/v1/{agent}/status", msgspec.json.encode(body)


def fleet_at_work():
    """Six agents and nine assets, with one of each kind of trouble."""
    now = time.time()

    def forecast(*days):
        p10, p50, p90 = (format_time(now + 86_400 * it)[:10] for it in days)
        cycles = dict(zip(("p10", "p50", "p90"), (20 * it for it in days), strict=True))
        dates = Dates(p10=p10, p50=p50, p90=p90)
        return Rul(**cycles, unit="cycles", basis="trend", method="trend", dates=dates)

    def site(agent, *assets, **said):
        body = {"online": True, "time": format_time(now), "lives": dict.fromkeys(assets, 1), **said}
        return status(agent)[0], msgspec.json.encode(body)

    def health(agent, asset, state="healthy", found=(), **changes):
        findings = (Finding(found[0], state, *found[1:]),) if found else ()
        taken = format_time(now - 300)
        return message(agent, asset, state, findings=findings, time=taken, run="r", **changes)

    jam = ("jam", "A throw stuck at 60 % of its way", "Go at once")
    dry = ("travel-friction", "Travel takes 31 % more force", "Clean and grease the slide chairs")
    race = ("outer-race", "Knocks point to the outer race", "Plan to replace the bearing")
    return [
        site("junction-14", "points-14a", "points-14b", "points-14c"),
        site("junction-9", "points-9a", "points-9b"),
        site("tunnel", "fan-2", store={"error": "cannot write store.db (the disk is full)"}),
        site("yard-2", "points-2a"),
        status("yard-2", online=False),
        site("yard-5", "points-5", cloned=True),
        site("depot", "points-7", sources={"cabinet": {"state": "silent"}}),
        health("junction-14", "points-14a", "critical", jam, health=0.0, rul=None),
        health("junction-14", "points-14b", health=0.99),
        health("junction-9", "points-9a"),
        health("junction-9", "points-9b", "faulty", dry, health=0.6, rul=forecast(7, 11, 20)),
        health("tunnel", "fan-2", "faulty", race, rul=forecast(30, 45, 90)),
        health("yard-2", "points-2a", health=0.9),
        health("yard-5", "points-5", health=0.95),
        health("depot", "points-7"),
    ]
