#include "cli/study_options.hpp"

#include <cstdio>

namespace hornbeam::cli {

study::StudyOptions StudyArguments::options(bool speaks) const {
  return {.folder = folder,
          .earlier = resume      ? study::EarlierStudy::resume
                     : overwrite ? study::EarlierStudy::overwrite
                                 : study::EarlierStudy::refuse,
          .keeps_runs = keep,
          .jobs = jobs,
          .on_message = [speaks](std::string_view text) {
            if (speaks) {
              std::fputs(fmt::format("{}\n", text).c_str(), stderr);
            }
          }};
}

void add_study_options(CLI::App& command, StudyArguments& arguments, const std::string& noun) {
  const std::string folder_help =
      fmt::format("Folder for {}.csv (default: a new one in results/)", command.get_name());
  CLI::Option* output = add_value(command, "-o,--output", arguments.folder, "DIR", folder_help.c_str());
  command.add_flag("--keep", arguments.keep, "Keep each point's whole results in DIR/points");
  CLI::Option* resume =
      command.add_flag("--resume", arguments.resume, fmt::format("Finish the {} in DIR", noun))
          ->needs(output);
  command.add_flag("--overwrite", arguments.overwrite, fmt::format("Replace an earlier {} in DIR", noun))
      ->excludes(resume);
  add_value(command, "-j,--jobs", arguments.jobs, "N",
            "Points that run at once and share the threads (default: one for each thread)")
      ->check(CLI::Range(1, 1024).description(""));
  add_threads_option(command);
}

}  // namespace hornbeam::cli
