//! # Acting on a vote: a solution

use course::votes::News;

pub fn display(news: &News<'_>) -> Option<i64> {
    news.agreed.as_ref().map(|agreed| agreed.read())
}
