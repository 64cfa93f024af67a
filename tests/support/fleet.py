"""Made-up messages, as a fleet would publish them."""

import time

import msgspec

from wearwatch.models.assessment import Assessment, Finding, Reason, Rul, format_time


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
