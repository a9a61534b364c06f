// A campaign's summary, as JSON and for people.
#ifndef SIM_REPORTS_CAMPAIGN_REPORT_H
#define SIM_REPORTS_CAMPAIGN_REPORT_H

#include "sim/studies/campaign/summary.h"

// Writes the summary to the journal's folder, and prints it as JSON or as text.
bool campaign_report(const Journal *journal, bool json, Error *error);

void campaign_print(FILE *stream, const CampaignSummary *summary, const Journal *journal);

#endif
