//! # Eventual consistency: a solution

#[derive(Clone, Copy, Debug)]
pub struct Books {
    pub id: u32,
    pub balance: i64,
}

pub fn settle(own: Books, other: Books) -> i64 {
    if own.id < other.id { own.balance } else { other.balance }
}
