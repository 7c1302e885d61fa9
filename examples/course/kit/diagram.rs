//! Space-time diagrams, as text and as links to the playground.

use std::fmt;

/// The width of a replica's column.
const LANE: usize = 9;

/// How many replicas the playground has.
const PLAYGROUND_REPLICAS: usize = 3;

/// What some replicas have done. Each replica has a column, and time runs downwards.
///
/// A replica is known by its place among the names. Each `action` is a phrase whose subject is the replica that acts.
#[derive(Clone, Debug)]
pub struct Diagram {
    names: Vec<String>,
    rows: Vec<Row>,
    /// The same steps in the playground's notation, unless the playground cannot show one of them.
    history: Option<Vec<String>>,
}

#[derive(Clone, Debug)]
struct Row {
    from: usize,
    to: usize,
    mark: char,
    action: String,
    result: String,
}

impl Diagram {
    /// Creates a diagram with no steps.
    pub fn new(names: &[&str]) -> Self {
        let history = (names.len() <= PLAYGROUND_REPLICAS).then(Vec::new);
        Self { names: names.iter().map(|name| name.to_string()).collect(), rows: Vec::new(), history }
    }

    /// Leaves out the link to the playground, for a diagram that is not a whole history of messages.
    pub fn without_link(self) -> Self {
        Self { history: None, ..self }
    }

    /// A replica makes an update.
    pub fn write(&mut self, at: usize, action: impl Into<String>) -> &mut Self {
        self.play(format!("u{at}")).row(at, at, '*', action.into())
    }

    /// A replica applies the message of `author` that has this number, counted from 1.
    pub fn deliver(&mut self, to: usize, (author, number): (usize, u64), action: impl Into<String>) -> &mut Self {
        self.play(format!("d{to}:{author}.{number}")).row(author, to, 'o', action.into())
    }

    /// A replica receives something that the playground has no step for, such as a whole state.
    pub fn receive(&mut self, from: usize, to: usize, action: impl Into<String>) -> &mut Self {
        self.history = None;
        self.row(from, to, 'o', action.into())
    }

    /// A replica does something that changes no state.
    pub fn note(&mut self, at: usize, action: impl Into<String>) -> &mut Self {
        self.row(at, at, '.', action.into())
    }

    /// Marks the last step as wrong.
    pub fn wrong(&mut self) -> &mut Self {
        if let Some(row) = self.rows.last_mut() {
            row.mark = 'X';
        }
        self
    }

    /// Adds the result of the last step.
    pub fn then(&mut self, result: impl Into<String>) {
        if let Some(row) = self.rows.last_mut() {
            row.result = result.into();
        }
    }

    /// The end of the playground's address for this history, after its `#`.
    pub fn playground_fragment(&self) -> Option<String> {
        let steps = self.history.as_ref()?;
        (!steps.is_empty()).then(|| format!("history={}", steps.join(",")))
    }

    fn play(&mut self, step: String) -> &mut Self {
        if let Some(history) = &mut self.history {
            history.push(step);
        }
        self
    }

    fn row(&mut self, from: usize, to: usize, mark: char, action: String) -> &mut Self {
        self.rows.push(Row { from, to, mark, action: format!("{} {action}", self.names[to]), result: String::new() });
        self
    }

    fn lanes(&self, row: &Row) -> String {
        let mut cells = Vec::from_iter(format!("{:LANE$}", " |").repeat(self.names.len()).chars());
        let from = row.from * LANE + 1;
        let to = row.to * LANE + 1;
        if from < to {
            cells[from..to].fill('-');
            cells[to - 1] = '>';
        } else if to < from {
            cells[to..from].fill('-');
            cells[to + 1] = '<';
        }
        cells[from] = '+';
        cells[to] = row.mark;
        String::from_iter(cells)
    }
}

impl fmt::Display for Diagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = String::from_iter(self.names.iter().map(|name| format!("{name:LANE$}")));
        writeln!(f, "{}", names.trim_end())?;
        let with_results = self.rows.iter().filter(|row| !row.result.is_empty());
        let width = with_results.map(|row| row.action.chars().count()).max().unwrap_or(0);
        for row in &self.rows {
            writeln!(f, "{}", format!("{}{:width$}   {}", self.lanes(row), row.action, row.result).trim_end())?;
        }
        Ok(())
    }
}
