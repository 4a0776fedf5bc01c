"""Fit trends to series of tables, forecast with them, and test the forecasts."""
