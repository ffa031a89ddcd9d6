#include "deck/findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace hornbeam {
namespace {

constexpr std::size_t most_listed = 200;

void add_once(std::vector<std::string>& list, const std::string& text) {
  if (list.size() < most_listed && std::ranges::find(list, text) == list.end()) {
    list.push_back(text);
  }
}

}  // namespace

void Findings::add_fault(const InputError& fault) { add_once(faults_, fault.what()); }

void Findings::add_notice(const std::string& notice) { add_once(notices_, notice); }

void Findings::throw_faults() const {
  if (faults_.size() == 1) {
    throw InputError({}, faults_.front(), "");
  }
  if (!faults_.empty()) {
    throw InputError(
        {},
        fmt::format("the deck has {}{} faults\n{}", faults_.size() == most_listed ? "at least " : "",
                    faults_.size(), fmt::join(faults_, "\n")),
        "");
  }
}

}  // namespace hornbeam
