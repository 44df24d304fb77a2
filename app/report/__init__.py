"""Reports: each is one HTML file that works offline."""

from app.report.backtest import backtest_report
from app.report.page import REPORT_CSP
from app.report.schedule import schedule_report
from app.report.study import study_report

__all__ = ["REPORT_CSP", "backtest_report", "schedule_report", "study_report"]
