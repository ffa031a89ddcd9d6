#pragma once

#include <string>
#include <string_view>

#include "hornbeam/core/error.hpp"

// YAML as editors and web pages leave it, before the parser sees it.
namespace hornbeam {

/// Turns into plain blanks the typeset ones that stand for layout, and the tabs of a text that is indented
/// with nothing else. Throws InputError for text that the parser would cut short or be too slow to refuse.
std::string prepare_yaml_text(std::string_view text, const SourceLocation& start);

/// Throws InputError if there is a plainer cause than the parser's for its error on `line`, counted from 0.
void explain_yaml_error(std::string_view text, const SourceLocation& start, int line);

}  // namespace hornbeam
