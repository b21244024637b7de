"""The routes for whatever watches the server: its health, and metrics for Prometheus."""

from collections import Counter

from fastapi import APIRouter, Depends, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from lumon.accounting.findings.finding import Kind
from lumon.fleet.planning.lives import Lives
from lumon.fleet.store import tokens
from lumon.fleet.web.access import Reading, by_header

router = APIRouter()
_DUE_WITHIN_DAYS = (0, 30, 90, 365)


@router.get("/health")
def health(transaction: Reading) -> dict[str, str]:
    """Answer 200 if the database does, and 503 otherwise. It tells nothing, and needs no token."""
    transaction.connection.exec_driver_sql("SELECT 1 FROM tokens LIMIT 1")
    return {"status": "ok"}


@router.get("/metrics", dependencies=[Depends(by_header(tokens.READ))])
def metrics(transaction: Reading) -> Response:
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"lumon_{name}", meaning, labels, registry=registry)

    lives = Lives(transaction)
    states = transaction.cache.asset_states()
    gauge("assets", "Engines and airframes.").set(len(states))
    gauge("flights", "Flights that are charged.").set(sum(x.totals.flights for x in states))
    gauge("missing_runs", "Runs that units have reported, and that have not arrived.").set(
        sum(missing.runs for state in states for missing in state.missing)
    )
    findings = gauge("findings", "Open findings.", "kind")
    counts = Counter(finding.kind for finding in lives.findings)
    for kind in Kind:
        findings.labels(kind.value).set(counts[kind])
    due = gauge("parts_due", "Fitted parts that may fall due in so many days.", "within_days")
    for days in _DUE_WITHIN_DAYS:
        due.labels(days).set(len(lives.due(days)))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
