// SCALE-Sim's COMPUTE_REPORT, BANDWIDTH_REPORT and DETAILED_ACCESS_REPORT, for the last pass.
#ifndef SIM_REPORTS_SCALESIM_REPORTS_H
#define SIM_REPORTS_SCALESIM_REPORTS_H

#include "sim/reports/timing_report.h"

bool scalesim_reports_claim(const OutputFolder *out, bool wanted, Error *error);
bool scalesim_reports_write(const OutputFolder *out, const TimingSums *report, Error *error);

#endif
