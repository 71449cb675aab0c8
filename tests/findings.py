def codes(result):
    """The codes of a result's failures and warnings."""
    return [each.code for each in result.findings if each.level != "note"]


def text_of(result, code):
    """The sentences with this code, of which there must be one or more."""
    texts = [each.text for each in result.findings if each.code == code]
    assert texts, result.findings
    return " ".join(texts)
