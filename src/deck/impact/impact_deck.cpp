#include "deck/impact/impact_deck.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "deck/impact/translation.hpp"
#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::impact {
namespace {

/// They set IMPACT-T's own numerics, or nothing.
constexpr std::array<std::string_view, 9> idle_names{"Npcol", "Nprow", "Dim",  "Flagmap",  "Nx",
                                                     "Ny",    "Nz",    "Yrad", "Flagsbstp"};

double number_for(std::string_view name, std::string_view text) {
  if (const auto number = text.find(',') == text.npos ? parse_any_number(text) : std::nullopt;
      number && std::isfinite(*number)) {
    return *number;
  }
  const auto quantity = as_quantity(text);
  if (!quantity || quantity->has_unit) {
    throw InputError({"--set"}, fmt::format("{}: '{:.80}' is not a plain number", name, text),
                     "Give it in the header's own unit.");
  }
  return quantity->value;
}

/// Sets the header's values, and returns the words that are meant for the document.
std::vector<std::string> apply_overrides(const std::vector<std::string>& words, Header& header,
                                         Findings& findings) {
  std::vector<std::string> others;
  for (const std::string& word : words) {
    const std::string key = word.substr(0, word.find('='));
    const std::string_view value = key == word ? "" : trim(std::string_view(word).substr(key.size() + 1));
    const auto name = Header::find_name(key);
    if (name && !value.empty()) {
      header.set(*name, number_for(*name, value), {"--set"});
      if (std::ranges::count(idle_names, *name) > 0) {
        findings.add_notice(fmt::format("--set: {} has no effect in Hornbeam", *name));
      } else if (name == "Dt") {
        findings.add_notice(
            "--set: Dt only says how long Ntstep steps last; tracking.accuracy sets Hornbeam's steps");
      }
    } else if (value.empty() || key.find('.') != std::string::npos || value.starts_with('{') ||
               value == "null") {
      others.push_back(word);
    } else {
      throw InputError({"--set"}, fmt::format("the header has no value '{:.80}'", key),
                       suggest_spelling(key, Header::names()));
    }
  }
  return others;
}

void check_flags(Translation& deck) {
  const Header& header = deck.header;
  const auto require = [&](bool holds, std::string_view name, const std::string& cause,
                           const std::string& remedy) {
    if (!holds) {
      deck.findings.attempt([&] { header.fail(name, cause, remedy); });
    }
  };
  require(header["Flagbc"] == 1, "Flagbc", "only open boundaries are supported", "Give 1.");
  require(header["Rstartflg"] != 1, "Rstartflg", "IMPACT-T's restart files are not read",
          "Give 0, and start from partcl.data.");
  if (header["Flagdiag"] == 2) {
    // recall_impact_conventions looks for "Flagdiag 2" among the notices of a run.
    deck.notice(header.where("Flagdiag"),
                "with Flagdiag 2, IMPACT-T's sizes and emittances are the columns sigma_drifted_* and "
                "norm_emit_drifted_*");
  }
}

/// What is at fault has a stand-in, so that the document's reader goes on to the files of the lattice.
void complete_and_order(Node& document) {
  if (document.find("beam") == nullptr) {
    document.set("beam", stand_in_beam());
  }
  if (document.find("tracking") == nullptr) {
    document.set("tracking", parse_yaml("{stop: {after_output: true}}", document.where));
  }
  constexpr std::array<std::string_view, 7> order{"beam", "cathode",  "lattice", "space_charge",
                                                  "csr",  "tracking", "output"};
  std::ranges::sort(document.children, {},
                    [&](const Node& section) { return std::ranges::find(order, section.key); });
}

}  // namespace

bool is_impact_deck(const std::string& start) { return starts_like_input(start); }

TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  TranslatedDeck result{Node::empty(Node::Kind::map, {path.string()}), {}};
  Input input = read_input(path, result.findings);
  result.overrides = apply_overrides(overrides, input.header, result.findings);
  const bool has_header = input.header.is_complete();
  if (!has_header) {
    input.header.set("Bmass", constants::electron_rest_energy, {});
    input.header.set("Bcharge", -1, {});
  }
  Translation deck(input, result.findings, result.document);
  if (has_header) {
    check_flags(deck);
    write_beams(deck);
  }
  write_elements(deck);
  if (has_header && input.has_all_lines) {
    deck.findings.attempt([&] { write_stop(deck); });
  }
  write_commands(deck);
  if (has_header) {
    write_losses(deck);
  }
  complete_and_order(result.document);
  return result;
}

std::optional<double> variable_of_deck(const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides, const std::string& name) {
  Findings findings;
  Header header = read_header(path, findings);
  findings.throw_faults();
  apply_overrides(overrides, header, findings);
  const auto own = Header::find_name(name);
  return own ? std::optional(header[*own]) : std::nullopt;
}

}  // namespace hornbeam::impact
