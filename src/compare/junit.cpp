#include <fmt/format.h>

#include <algorithm>

#include "compare/regression.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

/// File names and messages may hold any bytes, and XML may not.
std::string escape_xml(std::string_view text) {
  const bool keeps_high_bytes = is_utf8(text);
  std::string escaped;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (c == '<' || c == '>' || c == '&' || c == '"' || (byte >= 0x80 && !keeps_high_bytes)) {
      escaped += fmt::format("&#{};", static_cast<int>(byte));
    } else {
      escaped += byte < ' ' && c != '\n' ? '?' : c;
    }
  }
  return escaped;
}

std::string junit_case(const std::string& suite, const CaseReport& report) {
  std::string text = fmt::format("    <testcase classname=\"{}\" name=\"{}\" time=\"{:.3f}\">\n",
                                 escape_xml(suite), escape_xml(report.name), report.seconds);
  const std::string reason = escape_xml(report.reason);
  const std::string details = escape_xml(report.details);
  if (report.status == CaseStatus::failed) {
    text += fmt::format("      <failure message=\"{}\">{}</failure>\n", reason, details);
  } else if (report.status == CaseStatus::broken) {
    text += fmt::format("      <error message=\"{0}\">{0}</error>\n", reason);
  } else if (report.status == CaseStatus::skipped) {
    text += fmt::format("      <skipped message=\"{}\"/>\n", reason);
  } else {
    text += fmt::format("      <system-out>{}</system-out>\n", details);
  }
  return text + "    </testcase>\n";
}

}  // namespace

std::string format_junit(const std::string& suite, const std::vector<CaseReport>& reports) {
  const auto count = [&](CaseStatus status) {
    return std::ranges::count(reports, status, &CaseReport::status);
  };
  double seconds = 0;
  std::string cases;
  for (const CaseReport& report : reports) {
    seconds += report.seconds;
    cases += junit_case(suite, report);
  }
  const std::string totals =
      fmt::format(R"(tests="{}" failures="{}" errors="{}" time="{:.3f}")", reports.size(),
                  count(CaseStatus::failed), count(CaseStatus::broken), seconds);
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {0}>\n"
      "  <testsuite name=\"{1}\" {0} skipped=\"{2}\">\n{3}  </testsuite>\n</testsuites>\n",
      totals, escape_xml(suite), count(CaseStatus::skipped), cases);
}

}  // namespace hornbeam
