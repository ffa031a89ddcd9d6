#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "deck/document.hpp"
#include "deck/findings.hpp"

namespace hornbeam {

struct TranslatedDeck {
  Node document;  ///< located at the file's own lines, and not yet validated
  std::vector<std::string>
      overrides;  ///< those that name no variable of the language, and so are the document's
  /// The document leaves out what is at fault, so that its reader can add the faults of the rest.
  Findings findings{};
};

/// A language of decks. `overrides` are the words of --set. Faults throw InputError.
struct FrontEnd {
  using Path = std::filesystem::path;
  using Words = std::vector<std::string>;

  std::string_view name;
  /// Decides only where the content does not: for a pipe, which can be read just once, or a broken deck.
  std::string_view extension;
  /// `start` is the beginning of the file, without # comments and blank lines.
  bool (*recognises)(const std::string& start);
  TranslatedDeck (*translate)(const Path& path, const Words& overrides);
  /// The value of a variable of the language's own, which has no unit. Null if they are the document's.
  std::optional<double> (*variable)(const Path& path, const Words& overrides,
                                    const std::string& name) = nullptr;
  bool has_own_units = false;  ///< whether those variables count in units other than SI and eV
};

/// The first that recognises the content of a regular file, or null. Throws InputError if it is not text.
const FrontEnd* front_end_in(const std::filesystem::path& path);

/// That, or else the one that the name suggests. Throws InputError for one in a language that none reads.
const FrontEnd& front_end_for(const std::filesystem::path& path);

}  // namespace hornbeam
