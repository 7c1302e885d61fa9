//! Tablets that work offline on orders, each of which is closed only if every step is signed.

use std::error::Error;

use causeproof::check::{RuleChecker, Start};
use causeproof::clock::DocumentId;
use causeproof::node::{Node, NodeError};
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::types::{ByLock, Guarded, LockOp, LwwRegister, MapOp, OrSet, RegisterOp, RemoveWinsMap, Rule, SetOp};

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Order {
        steps: OrSet<u8> as Steps,
        signed: OrSet<u8> as Signed,
        is_closed: LwwRegister<bool> as IsClosed,
    }
    enum OrderOp;
    #[derive(Eq, Hash)]
    enum OrderEffect;
}

const CLOSE: OrderOp = OrderOp::IsClosed(RegisterOp::Write(true));

const fn add(step: u8) -> OrderOp {
    OrderOp::Steps(SetOp::Add(step))
}

const fn sign(step: u8) -> OrderOp {
    OrderOp::Signed(SetOp::Add(step))
}

struct SignedOff;

impl Rule<Order> for SignedOff {
    const NAME: &'static str = "an order is closed only if every step is signed";

    fn holds(order: &Order) -> bool {
        order.is_closed.get() != Some(&true) || order.steps.iter().all(|step| order.signed.contains(step))
    }

    /// Signing is the everyday work, and is free.
    fn is_ordered(op: &OrderOp) -> bool {
        !matches!(op, OrderOp::Signed(SetOp::Add(_)))
    }
}

type Orders = RemoveWinsMap<u32, Guarded<Order, SignedOff, ByLock>>;

/// The one order of this story.
const ORDER: u32 = 4711;

pub(crate) fn check() -> Result<(), Box<dyn Error>> {
    let mut start = Start::new();
    start.update(add(1))?;
    start.update(sign(1))?;
    let report = RuleChecker::<Order, SignedOff>::new([add(2), sign(2), CLOSE]).starting_from(start).run()?;
    println!("{report}");
    if report.conflicts.is_empty() { Err("the checker found no conflict".into()) } else { Ok(()) }
}

pub(crate) fn work_offline() -> Result<(), Box<dyn Error>> {
    let mut depot = Device { name: "The depot", node: Node::create(DOCUMENT, Identity::random(), &[]) };
    let mut ada = depot.welcome("Ada's tablet")?;
    let mut ben = depot.welcome("Ben's tablet")?;

    depot.must("takes the lock of a new order", LockOp::Take)?;
    depot.must("adds step 1", LockOp::Update(add(1)))?;
    ada.must("asks for the lock", LockOp::Ask)?;
    depot.sync(&mut ada)?;
    let next = depot.order()?.lock().waiting().next().ok_or("the depot has not heard Ada ask")?;
    depot.must("passes the lock to Ada", LockOp::Pass(next))?;
    depot.sync(&mut ada)?;
    depot.sync(&mut ben)?;

    println!("Both tablets go offline.");
    ada.must("adds step 2", LockOp::Update(add(2)))?;
    ben.must("signs step 1", LockOp::Update(sign(1)))?;
    ben.cannot("close the order, although all the steps that it knows are signed", LockOp::Update(CLOSE))?;

    println!("Ada's tablet syncs once more, and is then lost with the lock.");
    depot.sync(&mut ada)?;
    depot.sync(&mut ben)?;
    ben.must("claims the lock", LockOp::Claim)?;
    depot.sync(&mut ben)?;
    ben.cannot("recover the lock", LockOp::Recover)?;

    println!("The depot retires Ada's tablet.");
    depot.node.retire(ada.node.id())?;
    depot.sync(&mut ben)?;
    ben.must("recovers the lock", LockOp::Recover)?;
    ben.cannot("close the order", LockOp::Update(CLOSE))?;
    ben.must("signs step 2", LockOp::Update(sign(2)))?;
    ben.must("closes the order", LockOp::Update(CLOSE))?;
    depot.sync(&mut ben)?;

    if depot.order()?.is_closed.get() == Some(&true) { Ok(()) } else { Err("the order is still open".into()) }
}

const DOCUMENT: DocumentId = DocumentId::named("work orders");

struct Device {
    name: &'static str,
    node: Node<Orders>,
}

impl Device {
    fn welcome(&mut self, name: &'static str) -> Result<Self, NodeError> {
        let identity = Identity::random();
        self.node.welcome(identity.id())?;
        Ok(Self { name, node: Node::from_snapshot(&self.node.snapshot()?, DOCUMENT, identity)? })
    }

    fn order(&self) -> Result<&Guarded<Order, SignedOff, ByLock>, &'static str> {
        self.node.state().get(&ORDER).ok_or("the order is missing")
    }

    fn must(&mut self, deed: &str, op: LockOp<OrderOp>) -> Result<(), Box<dyn Error>> {
        self.node.update(MapOp::Update(ORDER, op))?;
        println!("{} {deed}.", self.name);
        self.check_rule()
    }

    fn cannot(&mut self, deed: &str, op: LockOp<OrderOp>) -> Result<(), Box<dyn Error>> {
        let Err(refusal) = self.node.update(MapOp::Update(ORDER, op)) else {
            return Err(format!("{} could {deed}", self.name).into());
        };
        println!("{} cannot {deed}: {refusal}.", self.name);
        Ok(())
    }

    /// Exchanges all that the two have, and then their acknowledgements of it.
    fn sync(&mut self, other: &mut Self) -> Result<(), Box<dyn Error>> {
        loop {
            let mut frame = Some(self.node.summary()?);
            let (mut to, mut from) = (&mut *other, &mut *self);
            while let Some(bytes) = frame {
                frame = to.node.receive(&bytes)?.reply;
                to.check_rule()?;
                (to, from) = (from, to);
            }
            if [self.node.acknowledge()?, other.node.acknowledge()?] == [None, None] {
                return Ok(());
            }
        }
    }

    fn check_rule(&self) -> Result<(), Box<dyn Error>> {
        if self.node.state().values().all(|order| SignedOff::holds(order)) {
            Ok(())
        } else {
            Err(format!("{} has broken the rule", self.name).into())
        }
    }
}
