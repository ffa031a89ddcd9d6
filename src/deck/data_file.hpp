#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "deck/document.hpp"
#include "deck/findings.hpp"

// The files that another program's deck names, which may have been written on another machine.
namespace hornbeam {

/// The path may have Windows' backslashes and any letter case. One that is absolute and missing is looked for
/// beside the deck, first with its folders and then without, which gives a notice.
std::optional<std::filesystem::path> find_data_file(const SourceLocation& where, const std::string& written,
                                                    Findings& findings);

/// The same as a value of the document, whose reader reports a missing file.
Node make_path(const SourceLocation& where, const std::string& written, Findings& findings);

}  // namespace hornbeam
