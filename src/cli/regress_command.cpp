#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <sstream>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "cli/progress_display.hpp"
#include "compare/regression.hpp"
#include "io/output_file.hpp"

namespace hornbeam::cli {
namespace {

struct RegressArguments {
  std::string folder;
  std::string junit;
  std::string results;
  bool update = false;
  bool verbose = false;
};

/// In the order of CaseStatus.
constexpr std::array<std::string_view, 5> status_words{"passed", "updated", "FAILED", "BROKEN", "skipped"};

void print_case(const CaseReport& report, bool verbose) {
  fmt::print("{:8}{} ({:.1f} s){}{}\n", status_words.at(static_cast<std::size_t>(report.status)), report.name,
             report.seconds, report.reason.empty() ? "" : ": ", report.reason);
  std::istringstream lines(verbose || report.status == CaseStatus::failed ? report.details : "");
  for (std::string line; std::getline(lines, line);) {
    fmt::print("    {}\n", line);
  }
  std::fflush(stdout);
}

CaseReport run_with_progress(const RegressionCase& regression_case, const RegressArguments& arguments) {
  ProgressDisplay display;
  return run_case(regression_case, {arguments.update, arguments.results, [&](const RunProgress& progress) {
                                      if (display.is_terminal() || arguments.verbose) {
                                        display.update(progress);
                                      }
                                    }});
}

bool regress_command(const RegressArguments& arguments) {
  const std::vector<RegressionCase> cases = find_cases(arguments.folder);
  if (!arguments.junit.empty()) {
    check_output_file(arguments.junit, arguments.folder);
  }
  std::vector<CaseReport> reports;
  for (const RegressionCase& regression_case : cases) {
    reports.push_back(run_with_progress(regression_case, arguments));
    print_case(reports.back(), arguments.verbose);
  }
  const auto count = [&](CaseStatus status) {
    return std::ranges::count(reports, status, &CaseReport::status);
  };
  if (count(CaseStatus::skipped) == std::ssize(reports)) {
    reports.push_back({arguments.folder, CaseStatus::broken, "no deck here has expectations"});
    print_case(reports.back(), false);
  }
  fmt::print("{} passed, {} updated, {} failed, {} broken, {} skipped\n", count(CaseStatus::passed),
             count(CaseStatus::updated), count(CaseStatus::failed), count(CaseStatus::broken),
             count(CaseStatus::skipped));
  if (!arguments.junit.empty()) {
    write_text_file(arguments.junit, format_junit(arguments.folder, reports));
  }
  return count(CaseStatus::failed) + count(CaseStatus::broken) == 0;
}

}  // namespace

void add_regress_command(CLI::App& app) {
  const auto kept = std::make_shared<RegressArguments>();
  RegressArguments& arguments = *kept;
  CLI::App& command =
      *app.add_subcommand("regress", "Run a folder's decks and check their stored expectations");
  add_value(command, "FOLDER", arguments.folder, "", "Searched with its subfolders; or one deck")->required();
  command.add_flag("--update", arguments.update, "Store each deck's results as its expectation");
  add_value(command, "--junit", arguments.junit, "FILE", "Write a JUnit XML report");
  add_value(command, "-o,--output", arguments.results, "DIR",
            "Keep each case's results here, replacing earlier ones");
  command.add_flag("--verbose", arguments.verbose, "Show the differences of the cases that pass too");
  add_threads_option(command);
  command.callback([kept] { exit_as_failed_unless(regress_command(*kept)); });
}

}  // namespace hornbeam::cli
