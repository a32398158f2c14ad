"""A command ends by saying where its documents are."""

from lidstone.flows.cli.commands.running import print_outputs


def test_each_document_that_was_written_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("report.html", "summary.pdf"):
        (tmp_path / name).touch()
    print_outputs(tmp_path.relative_to(tmp_path), as_json=False)
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:] == ["Report:     report.html", "Summary:    summary.pdf"]
