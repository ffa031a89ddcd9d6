#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "deck/description.hpp"

namespace hornbeam {

/// A temporary folder for a deck and the files it names.
class DeckFolder {
 public:
  DeckFolder()
      : path_(std::filesystem::temp_directory_path() / ("hornbeam-deck-" + std::to_string(getpid()))) {}
  DeckFolder(const DeckFolder&) = delete;
  DeckFolder& operator=(const DeckFolder&) = delete;
  ~DeckFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((path_ / name).parent_path());
    std::ofstream(path_ / name) << text;
  }

  [[nodiscard]] Description read(const std::string& text,
                                 const std::vector<std::string>& overrides = {}) const {
    write("deck.yaml", text);
    return read_description(path_ / "deck.yaml", overrides, single_rank());
  }

  [[nodiscard]] Description read_gpt(const std::string& text,
                                     const std::vector<std::string>& overrides = {}) const {
    write("gpt.in", text);
    return read_description(path_ / "gpt.in", overrides, single_rank());
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// The message with which the deck is refused.
  [[nodiscard]] std::string refusal(const std::string& text,
                                    const std::vector<std::string>& overrides = {}) const {
    try {
      return "accepted:\n" + read(text, overrides).resolved_yaml;
    } catch (const InputError& error) {
      return error.what();
    }
  }

 private:
  std::filesystem::path path_;
};

/// Two lines, to which tests add their own.
inline const std::string minimal_deck =
    "beam: {charge: 1 pC, count: 10, distribution: {kinetic_energy: 1 MeV}}\n"
    "tracking: {stop: {time: 1 ns}}\n";

}  // namespace hornbeam
