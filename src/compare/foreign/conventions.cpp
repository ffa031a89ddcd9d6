#include "compare/foreign/conventions.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "deck/astra/keys.hpp"
#include "deck/document.hpp"
#include "deck/impact/input.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

const Node* entry_of(const Node* map, std::string_view key) {
  return map != nullptr ? map->find(key) : nullptr;
}

}  // namespace

void read_astra_conventions(const std::filesystem::path& deck, Conventions& conventions) {
  constexpr std::size_t largest_deck = 1U << 24U;
  static constexpr std::array flags{astra::KeyRow{"Lmagnetized Lproject_emit Local_emit", astra::Kind::flag}};
  Findings findings;
  const auto lists = astra::parse_namelists(read_text_file(deck, largest_deck), deck.string(), findings);
  findings.throw_faults();
  astra::Keys keys(flags, {deck.string()});
  for (const astra::Namelist& list : lists) {
    if (list.name != "newrun" && list.name != "output") {
      continue;
    }
    for (const astra::Assignment& assignment : list.assignments) {
      if (keys.knows(assignment.key)) {
        keys.assign(assignment);
      }
    }
    conventions.is_canonical = !keys.flag("Lmagnetized");
    conventions.is_drifted = keys.flag("Lproject_emit");
    conventions.is_of_crossings = keys.flag("Local_emit");
    conventions.source = deck.string();
  }
}

void read_impact_conventions(const std::filesystem::path& deck, Conventions& conventions) {
  Findings findings;
  const impact::Input input = impact::read_input(deck, findings);
  findings.throw_faults();
  if (const double flag = input.header["Flagdiag"]; flag == 1 || flag == 2) {
    conventions.is_drifted = flag == 2;
    conventions.source = deck.string();
  }
  const auto bend = std::ranges::find(input.lines, impact::bend_type, &impact::Line::type);
  conventions.first_bend = bend != input.lines.end() ? bend->v(1) : HUGE_VAL;
}

void recall_astra_conventions(const std::filesystem::path& run_record, Conventions& conventions) {
  const Node record = load_yaml(run_record);
  if (const Node* output = entry_of(entry_of(record.find("deck"), "output"), "astra")) {
    const auto flag = [&](std::string_view key, bool otherwise) {
      const Node* entry = output->find(key);
      return entry != nullptr ? to_lower(entry->text) == "true" : otherwise;
    };
    conventions.is_canonical = flag("canonical", true);
    conventions.is_drifted = flag("projected", false);
    conventions.source = run_record.string();
  }
}

void recall_impact_conventions(const std::filesystem::path& run_record, Conventions& conventions) {
  const Node record = load_yaml(run_record);
  const auto tells = [](const Node& notice) { return notice.text.find("Flagdiag 2") != std::string::npos; };
  if (const Node* notices = record.find("notices");
      notices != nullptr && std::ranges::any_of(notices->children, tells)) {
    conventions.is_drifted = true;
    conventions.source = run_record.string();
  }
}

}  // namespace hornbeam
