#pragma once

#include "compare/suite.hpp"
#include "hornbeam/deck/run.hpp"

namespace hornbeam {

enum class CaseStatus { passed, updated, failed, broken, skipped };

struct CaseReport {
  std::string name;
  CaseStatus status = CaseStatus::broken;
  std::string reason{};   ///< for any status but passed
  std::string details{};  ///< the table of differences, and what was not compared
  double seconds = 0;
};

struct RegressionOptions {
  bool update = false;  ///< whether a run that succeeds replaces the tables that an earlier one stored
  std::filesystem::path results;  ///< gets a folder for each case; if empty, no results are kept
  std::function<void(const RunProgress&)> on_progress;
};

/// Whatever goes wrong is in the report.
CaseReport run_case(const RegressionCase& regression_case, const RegressionOptions& options);

/// JUnit XML, as CI servers read it.
std::string format_junit(const std::string& suite, const std::vector<CaseReport>& reports);

}  // namespace hornbeam
