#include "deck/findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdlib>
#include <map>

namespace hornbeam {
namespace {

constexpr std::size_t most_listed = 200;

class FaultList : public InputError {
 public:
  explicit FaultList(const std::vector<std::string>& listed)
      : InputError(
            {},
            fmt::format("the deck has {}{} faults\n{}", listed.size() == most_listed ? "at least " : "",
                        listed.size(), fmt::join(listed, "\n")),
            ""),
        faults(listed) {}

  std::vector<std::string> faults;
};

/// Each file's faults in the order of their lines. The files stay in the order of their first faults.
std::vector<std::string> in_order_of_lines(std::vector<std::string> faults) {
  const auto file_of = [](std::string_view fault) { return fault.substr(0, fault.find(':')); };
  std::map<std::string, std::pair<std::ptrdiff_t, long>> places;
  for (const std::string& fault : faults) {
    const std::string_view file = file_of(fault);
    places[fault] = {std::ranges::find(faults, file, file_of) - faults.begin(),
                     std::strtol(fault.c_str() + std::min(file.size() + 1, fault.size()), nullptr, 10)};
  }
  std::ranges::stable_sort(faults, {}, [&](const std::string& fault) { return places.at(fault); });
  return faults;
}

void add_once(std::vector<std::string>& list, const std::string& text) {
  if (list.size() < most_listed && std::ranges::find(list, text) == list.end()) {
    list.push_back(text);
  }
}

}  // namespace

void Findings::add_fault(const InputError& fault) {
  const auto* list = dynamic_cast<const FaultList*>(&fault);
  for (const std::string& text : list != nullptr ? list->faults : std::vector<std::string>{fault.what()}) {
    add_once(faults_, text);
  }
}

void Findings::add_notice(const std::string& notice) { add_once(notices_, notice); }

bool Findings::attempt(const std::function<void()>& read) {
  try {
    read();
    return true;
  } catch (const InputError& fault) {
    if (!is_patient_) {
      throw;  // as it is, since the ranks know a shared failure by its identity
    }
    add_fault(fault);
  }
  if (faults_.size() == most_listed) {
    throw_faults();
  }
  return false;
}

void Findings::throw_faults() const {
  if (faults_.size() == 1) {
    throw InputError({}, faults_.front(), "");
  }
  if (!faults_.empty()) {
    throw FaultList(in_order_of_lines(faults_));
  }
}

}  // namespace hornbeam
