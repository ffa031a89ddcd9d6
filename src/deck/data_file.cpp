#include "deck/data_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

using std::filesystem::path;

/// `name` below `folder`, or the one file that differs from it only in letter case.
std::optional<path> file_in_any_case(const path& folder, const path& name) {
  path found = folder;
  std::error_code error;
  for (const path& part : name) {
    std::vector<path> matches;
    if (!std::filesystem::exists(found / part, error)) {
      for (const auto& entry : std::filesystem::directory_iterator(found / ".", error)) {
        if (to_lower(entry.path().filename().string()) == to_lower(part.string())) {
          matches.push_back(entry.path().filename());
        }
      }
      if (matches.size() != 1) {
        return std::nullopt;
      }
    }
    found /= matches.empty() ? part : matches.front();
  }
  return std::filesystem::is_regular_file(found, error) ? std::optional(found) : std::nullopt;
}

}  // namespace

std::optional<path> find_data_file(const SourceLocation& where, const std::string& written,
                                   Findings& findings) {
  constexpr std::size_t longest_path = 4096;
  if (written.size() > longest_path) {
    return std::nullopt;
  }
  const path folder = path(where.file).parent_path();
  std::string portable = written;
  std::ranges::replace(portable, '\\', '/');
  for (const std::string& name : {written, portable}) {
    if (auto found = file_in_any_case(folder, name)) {
      return found;
    }
  }
  const bool is_absolute =
      portable.starts_with('/') || portable.starts_with("~/") || portable.find(":/") == 1;
  for (auto slash = portable.find('/'); is_absolute && slash != std::string::npos;
       slash = portable.find('/', slash + 1)) {
    if (auto found = file_in_any_case(folder, portable.substr(slash + 1))) {
      findings.add_notice(fmt::format("{}:{}: '{}' is missing, so '{}' is used", where.file, where.line,
                                      written, found->string()));
      return found;
    }
  }
  return std::nullopt;
}

Node make_path(const SourceLocation& where, const std::string& written, Findings& findings) {
  const auto found = find_data_file(where, written, findings);
  return Node::scalar(found ? std::filesystem::absolute(*found).string() : written, where);
}

}  // namespace hornbeam
