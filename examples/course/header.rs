//! The comment that opens an exercise's or a lesson's program.

/// A program, split at the end of its opening comment.
pub(crate) struct Header {
    /// The comment's heading, if it has one.
    pub(crate) title: String,
    /// The rest of the comment.
    pub(crate) story: String,
    pub(crate) code: String,
}

impl Header {
    pub(crate) fn of(program: &str) -> Self {
        let mut lines = program.lines().peekable();
        let mut title = String::new();
        let mut story = String::new();
        while let Some(line) = lines.next_if(|line| line.starts_with("//")) {
            let text = line.trim_start_matches(['/', '!']);
            let text = text.strip_prefix(' ').unwrap_or(text);
            if let Some(heading) = text.strip_prefix("# ") {
                title = heading.to_owned();
            } else if !(story.is_empty() && text.is_empty()) {
                story.extend([text, "\n"]);
            }
        }
        Self { title, story, code: lines.skip_while(|line| line.is_empty()).flat_map(|line| [line, "\n"]).collect() }
    }
}
