#include "study/study_record.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/crc.hpp>
#include <set>
#include <vector>

#include "beam/columns.hpp"
#include "hornbeam/core/version.hpp"
#include "io/checksum.hpp"

namespace hornbeam::study {
namespace {

namespace fs = std::filesystem;

std::string checksum_text(const fs::path& path) try {
  return fmt::format("CRC {:08x}", file_checksum(path));
} catch (const InputError&) {
  return "unreadable";
}

/// Stands for the files that GPT's particle statements read.
std::string beam_checksum(const Bunch& beam) {
  boost::crc_32_type sum;
  for_each_column([&](ParticleColumn name, auto pick) {
    const auto& values = pick(beam);
    sum.process_bytes(values.data(), name.record == "id" ? 0 : std::span(values).size_bytes());
  });
  return fmt::format("CRC {:08x}", sum.checksum());
}

using Leaves = std::vector<std::pair<std::string, std::string>>;

void gather_leaves(const Node& node, const std::string& path, Leaves& leaves) {
  if (node.kind == Node::Kind::scalar) {
    leaves.emplace_back(path, node.text);
  }
  for (std::size_t i = 0; i < node.children.size(); ++i) {
    const Node& child = node.children[i];
    const Node* name = child.find("name");
    const std::string word = node.kind == Node::Kind::map ? child.key
                             : name != nullptr            ? name->text
                                                          : std::to_string(i + 1);
    gather_leaves(child, path.empty() ? word : fmt::format("{}.{}", path, word), leaves);
  }
}

}  // namespace

StudyRecord::StudyRecord(const Study& study, const Request& request, const Description& description,
                         const std::vector<std::string>& possible_files) {
  add_file(study.deck());
  add_files_of(description.resolved);
  for (const std::string& file : possible_files) {
    add_file(file);
  }
  Node record = Node::empty(Node::Kind::map, {});
  record.set("program", Node::scalar("hornbeam", {}));
  record.set("version", Node::scalar(std::string(version()), {}));
  Node& asked = record.set(study.command(), Node::empty(Node::Kind::map, {}));
  for (const auto& [option, words] : request) {
    asked.set(option, Node::scalar(fmt::format("{}", fmt::join(words, " ")), {}));
  }
  record.set("deck", description.resolved);
  Node& files = record.set("files", Node::empty(Node::Kind::map, {}));
  for (const auto& [name, state] : files_) {
    files.set(name, Node::scalar(state.checksum, {}));
  }
  if (description.resolved.find("beam")->find("gpt") != nullptr) {
    record.set("particles", Node::scalar(beam_checksum(description.simulation.beam), {}));
  }
  text_ = to_yaml(record);
}

void StudyRecord::add_file(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_regular_file(path, ignored) && !files_.contains(fs::canonical(path).string())) {
    files_[fs::canonical(path).string()] = {fs::last_write_time(path), checksum_text(path)};
  }
}

/// The files that the nodes were written in, and those that they name.
void StudyRecord::add_files_of(const Node& node) {
  add_file(node.text.starts_with('/') ? node.text : "");
  std::set<std::string> sources;
  for (const Node& child : node.children) {
    if (child.where.file != node.where.file && sources.insert(child.where.file).second) {
      add_file(child.where.file);
    }
    add_files_of(child);
  }
}

std::string StudyRecord::differences_from(const Node& earlier) const {
  constexpr std::size_t most_lines = 8;
  Leaves old_leaves;
  Leaves new_leaves;
  gather_leaves(earlier, "", old_leaves);
  gather_leaves(parse_yaml(text_, {}), "", new_leaves);
  std::map<std::string, std::string> unmatched(old_leaves.begin(), old_leaves.end());
  std::vector<std::string> lines;
  for (const auto& [key, value] : new_leaves) {
    const auto old = unmatched.extract(key);
    if (old.empty()) {
      lines.push_back(fmt::format("{} is new: '{:.200}'", key, value));
    } else if (old.mapped() != value) {
      lines.push_back(fmt::format("{} was '{:.200}', and is now '{:.200}'", key, old.mapped(), value));
    }
  }
  for (const auto& [key, value] : unmatched) {
    lines.push_back(fmt::format("{} was '{:.200}', and is gone", key, value));
  }
  if (lines.size() > most_lines) {
    lines[most_lines - 1] = fmt::format("and {} more", lines.size() - most_lines + 1);
    lines.resize(most_lines);
  }
  return fmt::format("{}", fmt::join(lines, "\n    "));
}

std::optional<std::string> StudyRecord::changed_file() {
  for (auto& [name, state] : files_) {
    std::error_code ignored;
    const auto time = fs::last_write_time(name, ignored);
    if (time != state.time && checksum_text(name) != state.checksum) {
      return name;
    }
    state.time = time;
  }
  return std::nullopt;
}

std::optional<Node> read_study_record(const fs::path& file, const std::string& command) {
  try {
    Node record = load_yaml(file);
    const Node* program = record.find("program");
    if (program != nullptr && program->text == "hornbeam" && record.find(command) != nullptr) {
      return record;
    }
    return std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace hornbeam::study
