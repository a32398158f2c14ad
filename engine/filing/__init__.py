"""The supervisory return: the templates of a close as typed facts of EIOPA's taxonomy."""
