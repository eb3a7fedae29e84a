"""MkDocs hooks: the reference from the docstrings, which are made at import, and CONTRIBUTING.md as a page."""

import inspect
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import hybrid

_MARK = "<!-- docstrings -->"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    text = (Path(config.docs_dir).parent / "CONTRIBUTING.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "contributing.md", content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = markdown.replace("](../CONTRIBUTING.md", "](contributing.md")
    return markdown.replace(_MARK, _reference()) if _MARK in markdown else markdown


def _reference() -> str:
    public = {name: getattr(hybrid, name) for name in hybrid.__all__}
    parts = [_entry(f"## {name}", name, each) for name, each in public.items() if inspect.isfunction(each)]
    for name, kind in public.items():
        if inspect.isclass(kind):
            parts.append(f"## {name}\n\n{_markdown(inspect.getdoc(kind) or '')}")
            methods = {key: each for key, each in vars(kind).items() if inspect.isfunction(each) and key[0] != "_"}
            parts += [_entry(f"### {name}.{key}", key, each) for key, each in methods.items() if each.__doc__]
    return "\n\n".join(parts)


def _entry(heading: str, name: str, function: object) -> str:
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    names = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]
    call = f"{name}({', '.join(names + ['...'] * (len(names) < len(parameters)))})"
    return f"{heading}\n\n`{call}`\n\n{_markdown(inspect.getdoc(function) or '')}"


def _markdown(docstring: str) -> str:
    """From the numpydoc form."""
    summary, *sections = re.split(r"\n\n(\w+)\n-+\n", docstring)
    parts = [summary]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```pycon\n{text}\n```")
            continue
        entries = (entry.partition("\n") for entry in re.split(r"\n(?=\S)", text))
        rows = [
            f"| **{head.partition(' : ')[0]}** | {head.partition(' : ')[2]} | {' '.join(about.split())} |"
            for head, _, about in entries
        ]
        parts.append("\n".join([f"| {title} | Type | Meaning |", "| --- | --- | --- |", *rows]))
    return "\n\n".join(parts)
