#include "deck/astra/astra_deck.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "core/spelling.hpp"
#include "deck/astra/translation.hpp"
#include "deck/data_file.hpp"
#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

namespace fs = std::filesystem;

std::string base_name(const std::string& path) { return to_lower(path.substr(path.find_last_of("/\\") + 1)); }

/// generator.in, unless only another input beside the deck makes the file that is wanted.
std::optional<fs::path> find_generator(const fs::path& deck, const std::string& wanted) {
  std::vector<fs::path> makers;
  std::optional<fs::path> usual;
  std::error_code error;
  for (const auto& file : fs::directory_iterator(deck.parent_path() / ".", error)) {
    const std::string name = to_lower(file.path().filename().string());
    const fs::path path = deck.parent_path() / file.path().filename();
    if (!name.ends_with(".in") || !file.is_regular_file(error)) {
      continue;
    }
    usual = name == "generator.in" ? path : usual;
    Findings ignored;
    ignored.attempt([&] {
      if (base_name(Lists(path, ignored)["input"].text("FNAME")) == base_name(wanted)) {
        makers.push_back(path);
      }
    });
  }
  return makers.size() == 1 ? makers.front() : usual;
}

/// A deck with its generator, and the words of --set applied to both.
class Input {
 public:
  Input(const fs::path& path, const std::vector<std::string>& words, Findings& findings)
      : deck_(path, findings) {
    std::vector<Assignment> for_generator;
    for (const std::string& word : words) {
      findings.attempt([&] { apply(word, for_generator); });
    }
    for (const std::string_view list : changed_lists_) {
      if (!deck_.is_on(list)) {
        findings.add_notice(
            fmt::format("&{} is switched off, so the keys that --set gives it have no effect", list));
      }
    }
    choose_generator(path, findings);
    for (const Assignment& assignment : for_generator) {
      findings.attempt([&] {
        if (!generator_) {
          throw InputError(assignment.where,
                           assignment.key + ": this is a key of the generator, which is not run",
                           "It runs only if the file that Distribution names is missing.");
        }
        generator_->assign("input", assignment);
      });
    }
  }

  [[nodiscard]] const Lists& deck() const { return deck_; }
  /// Null if the beam comes from a file.
  [[nodiscard]] const Lists* generator() const { return generator_ ? &*generator_ : nullptr; }
  [[nodiscard]] const std::vector<std::string>& other_words() const { return other_words_; }
  [[nodiscard]] bool is_only_generator() const {
    return deck_.has("input") && !deck_.has("newrun") && !deck_.has("output");
  }
  [[nodiscard]] std::string_view home_of(const std::string& key) const {
    const Keys& run = deck_["newrun"];
    const bool is_only_refused = run.refuses(key) && !run.has(key);
    return (is_only_generator() || is_only_refused) && deck_["input"].knows(key) ? "input"
                                                                                 : deck_.home_of(key);
  }

 private:
  void apply(const std::string& word, std::vector<Assignment>& for_generator) {
    const auto equals = word.find('=');
    std::string_view value = trim(std::string_view(word).substr(std::min(equals, word.size() - 1) + 1));
    auto assignment =
        equals != std::string::npos ? parse_target(word.substr(0, equals), {"--set"}) : std::nullopt;
    if (!assignment || value.empty() || value.starts_with('{') || value == "null") {
      other_words_.push_back(word);
      return;
    }
    if (value.size() >= 2 && (value.front() == '\'' || value.front() == '"') &&
        value.back() == value.front()) {
      value = value.substr(1, value.size() - 2);
    }
    assignment->values = {std::string(value)};
    const std::string_view home = home_of(assignment->key);
    if (home.empty()) {
      throw InputError({"--set"}, fmt::format("ASTRA has no key '{:.80}'", assignment->key),
                       suggest_spelling(assignment->key, deck_.key_names()));
    }
    if (home == "input") {
      for_generator.push_back(*assignment);
    } else {
      deck_.assign(home, *assignment);
      if (to_lower(assignment->key) != to_lower(switch_of(home))) {
        changed_lists_.push_back(home);
      }
    }
  }

  void choose_generator(const fs::path& path, Findings& findings) {
    const Keys& run = deck_["newrun"];
    const std::string wanted = run.text("Distribution");
    if (!wanted.empty() && find_data_file(run.where("Distribution"), wanted, findings)) {
      return;
    }
    if (deck_.has("input")) {
      generator_ = deck_;
    } else if (const auto file = wanted.empty() ? std::nullopt : find_generator(path, wanted)) {
      generator_.emplace(*file, findings);
    }
    if (generator_ && !generator_->has("input")) {
      generator_.reset();
    }
    if (generator_ && !wanted.empty()) {
      const Keys& input = (*generator_)["input"];
      const bool is_other = base_name(input.text("FNAME")) != base_name(wanted);
      findings.add_notice(fmt::format("'{}' is missing, so the beam is generated from {}{}", wanted,
                                      input.where().file, is_other ? ", though its FNAME is another" : ""));
    }
  }

  Lists deck_;
  std::optional<Lists> generator_;
  std::vector<std::string> other_words_;
  std::vector<std::string_view> changed_lists_;
};

}  // namespace

bool is_astra_deck(const std::string& start) {
  std::istringstream lines(to_lower(start));
  bool follows_key = false;  // as an anchor of YAML's does
  for (std::string line; std::getline(lines, line); follows_key = line.ends_with(':')) {
    if (!follows_key && (line.starts_with('&') || line.starts_with('$')) &&
        is_list_name(line.substr(1, line.find_first_of(" \t/!,") - 1))) {
      return true;
    }
  }
  return false;
}

std::optional<double> variable_of_deck(const fs::path& path, const std::vector<std::string>& overrides,
                                       const std::string& name) {
  Findings findings;
  const Input input(path, overrides, findings);
  findings.throw_faults();
  const auto target = parse_target(name, {"--set"});
  const std::string_view home = target ? input.home_of(target->key) : "";
  const Lists* lists = home == "input" ? input.generator() : &input.deck();
  if (!target || home.empty() || lists == nullptr) {
    return std::nullopt;
  }
  const std::vector<Subscript>& at = target->subscripts;
  const Setting* setting = (*lists)[home].find(target->key, at.empty() ? 1 : at.back().first,
                                               at.size() == 2 ? at.front().first : 1);
  return setting != nullptr ? parse_any_number(setting->text) : std::nullopt;
}

TranslatedDeck translate_deck(const fs::path& path, const std::vector<std::string>& overrides) {
  TranslatedDeck result{Node::empty(Node::Kind::map, {path.string()})};
  Findings& findings = result.findings;
  const Input input(path, overrides, findings);
  result.overrides = input.other_words();
  const Lists& deck = input.deck();
  deck.judge_all(findings);
  if (input.generator() != nullptr) {
    input.generator()->judge("input", findings);
  }
  write_beam(deck, input.generator() != nullptr ? &(*input.generator())["input"] : nullptr, result.document,
             findings);
  write_lattice(deck, result.document, findings);
  write_space_charge(deck, result.document, findings);
  if (input.is_only_generator()) {
    result.document.set("tracking", parse_yaml("{stop: {after_output: true}}", {path.string()}));
  } else {
    write_tracking_and_output(deck["newrun"], path.stem().string(), result.document, findings);
  }
  return result;
}

}  // namespace hornbeam::astra
