#include "deck/analysis.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

bool is_word(const Section& section, std::string_view key, std::string_view word) {
  return to_lower(section[key].text()) == word;
}

bool asks_for(const Section& section, std::string_view key) {
  return section.has(key) && !is_word(section, key, "false");
}

bool leaves_open(const Section& section, std::string_view key) {
  return is_word(section, key, "true") || is_word(section, key, "auto");
}

std::size_t piece_count(const Value& value, double number, std::string_view alternatives) {
  if (number != std::round(number) || number < 1 || number > most_pieces) {
    value.fail(fmt::format("'{}' is out of range", value.text()),
               fmt::format("Give a whole number from 1 to {}, {}.", most_pieces, alternatives));
  }
  return static_cast<std::size_t>(number);
}

SliceOptions read_slice_options(const Section& section) {
  SliceOptions options{.has_equal_counts =
                           section.has("equal") && section["equal"].choice({"length", "count"}) == "count"};
  if (!leaves_open(section, "slices")) {
    const Value value = section["slices"];
    options.count = piece_count(value, value.quantity({dimension::none}).value, "or auto");
  }
  return options;
}

TrainOptions read_train_options(const Value& value) {
  const Quantity given =
      value.quantity({dimension::none, dimension::time, dimension::length, dimension::frequency});
  if (given.dimension == dimension::none) {
    return {.count = piece_count(value, given.value, "a spacing with its unit, or auto")};
  }
  constexpr double least_spacing = 1e-30;  // keeps the number of a bucket finite
  const double spacing = given.dimension == dimension::frequency ? 1 / given.value : given.value;
  if (!(spacing > least_spacing && std::isfinite(spacing))) {
    value.fail(fmt::format("'{}' is out of range", value.text()), "Give a spacing above zero.");
  }
  return given.dimension == dimension::length ? TrainOptions{.distance = spacing}
                                              : TrainOptions{.period = spacing};
}

std::vector<double> read_fractions(const Value& value) {
  constexpr double least_fraction = 0.01;
  std::vector<double> fractions;
  for (const Value& entry : value.one_or_more()) {
    fractions.push_back(entry.quantity({dimension::none}).value);
    if (fractions.back() < least_fraction || fractions.back() > 1) {
      entry.fail(fmt::format("'{}' is out of range", entry.text()),
                 fmt::format("Give a share of the charge from {} to 1, such as 0.95.", least_fraction));
    }
  }
  return fractions;
}

}  // namespace

const KeyTable analysis_keys{
    .parts = {{"slices", "the number of slices in a bunch, or auto"},
              {"equal", "what the slices have in common: length (the default), or count of particles"},
              {"bunches", "auto to find the bunches of a train by their gaps, or their number or spacing"},
              {"fractions", "shares of the charge, for each of which the emittances are given"}}};

AnalysisOptions read_analysis(const Value& value) {
  const Section section(value, analysis_keys);
  AnalysisOptions options;
  if (asks_for(section, "slices")) {
    options.slices = read_slice_options(section);
  } else if (section.has("equal") && !section.has("slices")) {
    section["equal"].fail("this is for slices", "Ask for slices too, or leave it out.");
  }
  if (asks_for(section, "bunches")) {
    options.train = leaves_open(section, "bunches") ? TrainOptions{} : read_train_options(section["bunches"]);
  }
  if (section.has("fractions")) {
    options.fractions = read_fractions(section["fractions"]);
  }
  return options;
}

AnalysisOptions read_analysis(const AnalysisWords& words) {
  Node keys = Node::empty(Node::Kind::map, {});
  for (const auto& [key, word] :
       {std::pair{"slices", words.slices}, {"equal", words.equal}, {"bunches", words.bunches}}) {
    if (word) {
      keys.set(key, Node::scalar(*word, {}));
    }
  }
  Node& fractions = keys.set("fractions", Node::empty(Node::Kind::list, {}));
  for (const std::string& word : words.fractions) {
    fractions.children.push_back(Node::scalar(word, {}));
  }
  const Scope no_variables;
  return read_analysis(Value{keys, "", no_variables});
}

}  // namespace hornbeam
