"""The compendium at a glance, from the ledger and the outputs stored in the notebooks."""

from dataclasses import asdict

import pandas as pd

from railmodels.compendium import _notebook, claims
from railmodels.compendium.claims import VERDICTS
from railmodels.compendium.display import _picture, say
from railmodels.compendium.study import Study


def ledger(study: Study) -> pd.DataFrame:
    """Every claim, with its recorded verdict."""
    columns = ["id", "document", "notebook", "where", "what", "published", "verdict", "note"]
    return pd.DataFrame(map(asdict, claims.load(study.data)), columns=columns)


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """The number of claims with each verdict, for each notebook and in all."""
    counts = pd.crosstab(table["notebook"], table["verdict"]).reindex(columns=list(VERDICTS), fill_value=0)
    counts.loc["all"] = counts.sum()
    return counts.assign(claims=counts.sum(axis="columns"))


def headline(study: Study, name: str) -> None:
    """Show the headline claim of notebook `name` and its picture, as that notebook last stored them."""
    notebook = _notebook.read(study._settings.workspace.notebook(name))
    computed, pictures = _notebook.computed(notebook), _notebook.pictures(notebook)
    for claim in claims.load(study.data, name):
        if claim.headline:
            say(
                "**{what}** ({source}, {where}): published {published}, recomputed {computed}. Verdict: **{verdict}**.",
                what=claim.what,
                source=claims.publication(study.data, claim.document)["short"],
                where=claim.where,
                published=claim.printed,
                computed=claim.format(computed.get(claim.id, [None])[0]) or "in that notebook",
                verdict=claim.verdict,
            )
            if (file := f"{claim.figure}.png") in pictures:
                _picture(file, *pictures[file])
