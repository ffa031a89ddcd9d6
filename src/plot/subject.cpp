#include "plot/subject.hpp"

#include <fmt/format.h>

#include "deck/description.hpp"
#include "deck/section.hpp"
#include "run/run_record.hpp"

namespace hornbeam::plot {

Subject::Subject(const std::filesystem::path& path) : Result(read_result(path)) {
  if (std::filesystem::is_directory(path)) {
    screen_names = read_run_record(RunLayout(path).record_file()).value().outputs.screen_names;
  }
}

std::string Subject::name_of(const ResultRow& screen) const {
  const auto index = static_cast<std::size_t>(&screen - screens.data());
  return index < screen_names.size() ? screen_names[index] : "";
}

std::vector<PlacedElement> recorded_lattice(const std::filesystem::path& result,
                                            std::vector<std::string>& notices) {
  if (!std::filesystem::is_directory(result)) {
    return {};
  }
  try {
    Node record = load_yaml(RunLayout(result).record_file());
    const Scope no_variables;
    const Value deck = Value{record, "", no_variables}["deck"];
    // Results are often looked at on another machine than the one that has the maps.
    std::erase_if(deck["lattice"].node.children, [&](const Node& element) {
      const Node* file = element.find("file");
      std::error_code ignored;
      const bool is_gone = file != nullptr && !std::filesystem::exists(result / file->text, ignored);
      if (is_gone) {
        notices.push_back(fmt::format("an element is not drawn, as its map {} is missing", file->text));
      }
      return is_gone;
    });
    // The run's own beam may be gone too, or take long to make.
    Node layout_only =
        parse_yaml("{beam: {charge: 1 e, count: 1, distribution: {z: 0}}, tracking: {stop: {time: 0}}}",
                   deck.node.where);
    for (const char* key : {"frames", "lattice"}) {
      if (Node* part = deck.node.find(key)) {
        layout_only.set(key, std::move(*part));
      }
    }
    return read_document(std::move(layout_only), {}, single_rank()).simulation.lattice;
  } catch (const InputError& error) {
    notices.push_back(fmt::format("the elements are not drawn: {}", error.what()));
    return {};
  }
}

}  // namespace hornbeam::plot
