"""With-profit endowments (Kienbacher 2023, §3.1 and §3.4). See docs/with-profit.md."""
