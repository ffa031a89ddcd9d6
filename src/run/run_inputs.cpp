#include "run/run_inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <set>
#include <sstream>

#include "deck/map_cache.hpp"
#include "io/checksum.hpp"
#include "io/maps/astra_grid.hpp"
#include "space_charge/kernels/simd_target.hpp"

namespace hornbeam {
namespace {

/// The value itself, and the strings within it if it is one of GPT's statements.
std::vector<std::string> possible_paths(const std::string& value) {
  std::vector<std::string> paths{value};
  std::istringstream pieces(value);
  for (std::string outside, quoted;
       std::getline(pieces, outside, '"') && std::getline(pieces, quoted, '"');) {
    paths.push_back(quoted);
  }
  return paths;
}

/// A resolved deck names its files by absolute paths.
void find_data_files(const Node& node, std::set<std::string>& files) {
  std::vector<std::string> paths = possible_paths(node.text);
  if (names_astra_grid(node)) {
    for (const std::filesystem::path& sibling : astra_grid_names(node.find("file")->text)) {
      paths.push_back(sibling.string());
    }
  }
  for (const std::string& path : paths) {
    std::error_code ignored;
    if (path.starts_with('/') && std::filesystem::is_regular_file(path, ignored)) {
      files.insert(path);
    }
  }
  for (const Node& child : node.children) {
    find_data_files(child, files);
  }
}

struct RunInputs {
  RunInputs(const std::string& text, const std::filesystem::path& source) {
    Node record = parse_yaml(text, {source.string(), 1});
    if (record.find("deck") == nullptr) {
      throw InputError({source.string()}, "this does not hold the run's deck",
                       "Start again with --overwrite.");
    }
    deck = std::move(*record.find("deck"));
    if (const Node* files = record.find("data_files")) {
      for (const Node& entry : files->children) {
        const Node* file = entry.find("file");
        const Node* content = entry.find("content");
        if (file != nullptr && content != nullptr) {
          contents[file->text] = content->text;
        }
      }
    }
  }

  /// With each file's content in place of its path.
  [[nodiscard]] std::string meaning_of(std::string value) const {
    for (const std::string& path : possible_paths(value)) {
      if (const auto at = value.find(path); contents.contains(path) && at != std::string::npos) {
        value.replace(at, path.size(), content_of(path));
      }
    }
    return value;
  }

  /// One file of ASTRA's 3D map stands for them all.
  [[nodiscard]] std::string content_of(const std::string& path) const {
    std::string content = contents.at(path);
    for (const std::filesystem::path& sibling : astra_grid_names(path)) {
      if (const auto found = contents.find(sibling.string()); found != contents.end() && sibling != path) {
        content += fmt::format(", beside a {} of {}", sibling.extension().string(), found->second);
      }
    }
    return content;
  }

  Node deck;
  std::map<std::string, std::string> contents;
};

std::string brief_text(const Node& node) {
  if (node.kind == Node::Kind::scalar) {
    return fmt::format("'{:.200}'", node.text);
  }
  return node.kind == Node::Kind::null ? "empty"
                                       : fmt::format("a section of {} entries", node.children.size());
}

/// A cavity's phase and amplitude may have been found by tracking, whose last digits depend on the processor.
bool is_same_cavity_setting(const Node& before, const Node& now) {
  const auto split = [](const std::string& text) {
    double number = std::nan("");
    const char* unit = std::from_chars(text.data(), text.data() + text.size(), number).ptr;
    return std::pair{number, std::string_view(unit)};
  };
  const auto [earlier, earlier_unit] = split(before.text);
  const auto [present, unit] = split(now.text);
  if (now.key == "phase") {
    return unit == earlier_unit && unit == " deg" && std::abs(std::remainder(present - earlier, 360)) < 1e-3;
  }
  return unit == earlier_unit && (now.key == "peak" || now.key == "scale") &&
         std::abs(present / earlier - 1) < 1e-6;
}

/// The translation of a GPT deck, which always asks for GDF output, has gained these settings. They keep what
/// it did without them.
bool keeps_earlier_gpt_rule(const Node& earlier_deck, const Node& entry) {
  const Node* output = earlier_deck.find("output");
  const Node* gdf = output == nullptr ? nullptr : output->find("gdf");
  return gdf != nullptr && gdf->text == "true" &&
         ((entry.key == "edges" && entry.text == "abrupt") ||
          (entry.key == "fields" && entry.text == "true") ||
          (entry.key == "close_gaps" && entry.text == "false"));
}

class InputDifferences {
 public:
  InputDifferences(const RunInputs& earlier, const RunInputs& present, bool same_processor)
      : earlier_(earlier), present_(present), same_processor_(same_processor) {
    compare(earlier.deck, present.deck, "");
  }

  std::vector<std::string> lines;
  std::size_t new_keys = 0;

 private:
  void compare(const Node& before, const Node& now, const std::string& key) {
    if (before.kind == Node::Kind::map && now.kind == Node::Kind::map) {
      compare_maps(before, now, key.empty() ? "" : key + ".");
    } else if (before.kind == Node::Kind::list && now.kind == Node::Kind::list) {
      compare_lists(before, now, key);
    } else if (!same_processor_ && is_same_cavity_setting(before, now)) {
      return;
    } else if (before.kind != now.kind || earlier_.meaning_of(before.text) != present_.meaning_of(now.text)) {
      lines.push_back(before.kind == now.kind && before.text == now.text
                          ? fmt::format("{}: the file in {} has changed: it had {}, and now has {}", key,
                                        brief_text(now), earlier_.meaning_of(before.text),
                                        present_.meaning_of(now.text))
                          : fmt::format("{}: was {}, is now {}", key, brief_text(before), brief_text(now)));
    }
  }

  void compare_maps(const Node& before, const Node& now, const std::string& prefix) {
    for (const Node& entry : before.children) {
      if (const Node* match = now.find(entry.key)) {
        compare(entry, *match, prefix + entry.key);
      } else {
        lines.push_back(fmt::format("{}{}: was {}, is now left out", prefix, entry.key, brief_text(entry)));
      }
    }
    for (const Node& entry : now.children) {
      if (before.find(entry.key) == nullptr && !keeps_earlier_gpt_rule(earlier_.deck, entry)) {
        lines.push_back(fmt::format("{}{}: was left out, is now {}", prefix, entry.key, brief_text(entry)));
        ++new_keys;
      }
    }
  }

  void compare_lists(const Node& before, const Node& now, const std::string& key) {
    if (before.children.size() != now.children.size()) {
      lines.push_back(
          fmt::format("{}: had {} entries, now has {}", key, before.children.size(), now.children.size()));
    }
    for (std::size_t i = 0; i < std::min(before.children.size(), now.children.size()); ++i) {
      const Node* name = before.children[i].find("name");
      compare(before.children[i], now.children[i],
              name != nullptr ? key + "." + name->text : fmt::format("{}, entry {}", key, i + 1));
    }
  }

  const RunInputs& earlier_;
  const RunInputs& present_;
  bool same_processor_;
};

/// A later version writes the defaults of its new keys into the deck. This gives the earlier deck those too.
void resolve_again(RunInputs& inputs, Communicator& ranks) {
  std::string resolved;
  // That fails if its files have moved, and the new keys then stay differences.
  if (ranks.succeeds<InputError>([&] { resolved = read_document(inputs.deck, {}, ranks).resolved_yaml; })) {
    inputs.deck = parse_yaml(resolved, inputs.deck.where);
  }
}

}  // namespace

std::string format_run_inputs(const Description& description) {
  Communicator& ranks = *description.simulation.ranks;
  std::set<std::string> paths;
  find_data_files(description.resolved, paths);
  std::string outline = description.resolved_yaml;
  for (const std::string& path : paths) {
    outline += fmt::format("\n{}", std::filesystem::file_size(path));
  }
  if (ranks.first_text(outline) != outline) {
    throw InputError({}, fmt::format("rank {} has another deck or other files than the first", ranks.rank()),
                     "Ranks share one run. Set HORNBEAM_MPI=0 to let each make a run of its own.");
  }
  Node inputs = Node::empty(Node::Kind::map, {});
  Node& files = inputs.set("data_files", Node::empty(Node::Kind::list, {}));
  for (const std::string& path : paths) {
    const std::uint32_t checksum = *ranks.first_of(std::vector{ranks.is_first() ? file_checksum(path) : 0});
    Node& entry = files.children.emplace_back(Node::empty(Node::Kind::map, {}));
    entry.set("file", Node::scalar(path, {}));
    entry.set("content", Node::scalar(fmt::format("{} bytes with CRC-32 {:08x}",
                                                  std::filesystem::file_size(path), checksum),
                                      {}));
  }
  inputs.set("deck", description.resolved);
  return to_yaml(inputs);
}

void check_same_inputs(const std::string& earlier, const std::filesystem::path& source,
                       const std::string& present, std::string_view earlier_simd_target,
                       Communicator& ranks) {
  const bool same_processor = earlier_simd_target == space_charge::simd_target_name();
  RunInputs before(earlier, source);
  const RunInputs now(present, source);
  if (const InputDifferences first(before, now, same_processor);
      first.new_keys > 0 && first.new_keys == first.lines.size()) {
    resolve_again(before, ranks);
  }
  const std::vector<std::string> lines = InputDifferences(before, now, same_processor).lines;
  if (lines.empty()) {
    return;
  }
  constexpr std::size_t most_shown = 12;
  std::string cause = "the run cannot be resumed, since it was started with other input:";
  for (std::size_t i = 0; i < std::min(lines.size(), most_shown); ++i) {
    cause += "\n    " + lines[i];
  }
  if (lines.size() > most_shown) {
    cause += fmt::format("\n    and {} more", lines.size() - most_shown);
  }
  throw InputError(
      {source.string()}, cause,
      "Give the same deck, files and --set as before, or start again with --overwrite or another folder.");
}

}  // namespace hornbeam
