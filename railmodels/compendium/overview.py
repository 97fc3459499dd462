"""The compendium at a glance, from the ledger and the outputs stored in the notebooks."""

from dataclasses import asdict

import pandas as pd

from railmodels.compendium import _catalogue, _notebook, _verdicts, claims
from railmodels.compendium.claims import VERDICTS, Judgement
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


def publications(study: Study) -> None:
    """Show each publication's question, picture and verdict, as its notebooks last stored them."""
    workspace, ledger = study._settings.workspace, claims.load(study.data)
    stored = [_notebook.read(workspace.notebook(name)) for name in dict.fromkeys(claim.notebook for claim in ledger)]
    computed = {key: values for notebook in stored for key, values in _notebook.computed(notebook).items()}
    pictures = {file: picture for notebook in stored for file, picture in _notebook.pictures(notebook).items()}
    for each in claims._by_publication(study.data, [Judgement(c, *computed.get(c.id, ())) for c in ledger]):
        say("### {question}\n\n{authors}, *{title}*, {source}.\n\n{finding}", **each)
        if (file := f"{each['figure']}.png") in pictures:
            _picture(file, *pictures[file])
        for judgement in each["headlines"]:
            _verdicts.verdict(judgement.claim, judgement.computed, explain=False)
        links = " and ".join(_link(study, name) for name in each["notebooks"])
        say("Of its claims, we find {tally}. Read " + links + ".", tally=each["tally"])


def tools(study: Study) -> None:
    """Show each tool as the question that it answers."""
    workspace = study._settings.workspace
    for name in workspace.names():
        if name != study.name and not workspace.is_paper(name):
            say(f"{_link(study, name)}. {{question}}", question=_catalogue.opening(workspace, name)[1])


def _link(study: Study, name: str) -> str:
    """A link to a notebook, as a template for `say`."""
    workspace = study._settings.workspace
    path = workspace.notebook(name).relative_to(workspace.root / "notebooks").as_posix()
    return f"[**{_catalogue.opening(workspace, name)[0]}**]({path})".replace("{", "{{").replace("}", "}}")
