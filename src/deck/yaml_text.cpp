#include "deck/yaml_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/typography.hpp"

namespace hornbeam {
namespace {

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
  text.remove_prefix(line.size());
  return line;
}

/// Empty for a blank line or a comment, whose indentation means nothing.
std::string_view indentation_of(std::string_view line) {
  const auto end = line.find_first_not_of(" \t\r\n");
  return end == std::string_view::npos || line[end] == '#' ? "" : line.substr(0, end);
}

SourceLocation line_after(const SourceLocation& start, std::ptrdiff_t lines) {
  return {start.file, start.line > 0 ? start.line + static_cast<int>(lines) : 0};
}

/// Those between letters are left, since they may be part of a file's name.
std::string with_plain_layout(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const std::size_t length = typeset_blank_length(text);
    if (length == 0) {
      plain += text.front();
      text.remove_prefix(1);
      continue;
    }
    const std::string_view blank = text.substr(0, length);
    text.remove_prefix(length);
    const auto is_among = [](char c, std::string_view marks) { return marks.find(c) != marks.npos; };
    const bool follows_item_mark =
        plain.ends_with('-') && (plain.size() == 1 || is_among(plain[plain.size() - 2], " \t\n"));
    const bool is_layout = plain.empty() || text.empty() || follows_item_mark ||
                           is_among(plain.back(), " \t\n:,{[") || is_among(text.front(), " \t\n:,}]#") ||
                           typeset_blank_length(text) > 0;
    const bool has_width = blank != "\u200B" && blank != "\uFEFF";
    plain += !is_layout ? blank : has_width ? " " : "";
  }
  return plain;
}

std::string with_tabs_expanded(std::string_view text) {
  bool has_blanks = false;  // among which the width of a tab is anybody's guess
  for (std::string_view rest = text; !rest.empty() && !has_blanks;) {
    has_blanks = indentation_of(take_line(rest)).starts_with(' ');
  }
  std::string expanded;
  while (!text.empty()) {
    std::string_view line = take_line(text);
    if (!has_blanks || indentation_of(line).empty()) {
      for (; line.starts_with(' ') || line.starts_with('\t'); line.remove_prefix(1)) {
        expanded += line.front() == '\t' ? "  " : " ";
      }
    }
    expanded += line;
  }
  return expanded;
}

}  // namespace

std::string prepare_yaml_text(std::string_view text, const SourceLocation& start) {
  // yaml-cpp takes the code 4 for the end of the text.
  if (const auto at = text.find('\4'); at != std::string_view::npos) {
    throw InputError(line_after(start, std::ranges::count(text.substr(0, at), '\n')),
                     "the text holds the control code Ctrl-D", "Remove it.");
  }
  // It also holds all that is in brackets before it reports any of it.
  constexpr std::ptrdiff_t most_marks = 1'000'000;
  if (std::ranges::count_if(text, [](char c) { return c == ',' || c == '[' || c == '{'; }) > most_marks) {
    throw InputError({start.file},
                     fmt::format("the document is too large: it has over {} commas and brackets", most_marks),
                     "Give particles and tables in files of their own.");
  }
  return with_tabs_expanded(with_plain_layout(text));
}

void explain_yaml_error(std::string_view text, const SourceLocation& start, int line) {
  // The parser may notice on the following line.
  for (int number = 0; number <= line && !text.empty(); ++number) {
    const std::string_view content = take_line(text);
    if (number + 1 >= line && indentation_of(content).find('\t') != std::string_view::npos) {
      throw InputError(line_after(start, number), "not valid YAML: the line is indented with a tab",
                       "Indent it with blanks, as the others are.");
    }
    if (content.starts_with("```")) {
      throw InputError(line_after(start, number), "not valid YAML: ``` is Markdown's mark for code",
                       "Remove these lines.");
    }
  }
}

}  // namespace hornbeam
