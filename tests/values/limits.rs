//! What a node accepts can be sent, saved and reopened, at every limit.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError, ValueError};
use causeproof::node::store::Store;
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Message, Replica};
use causeproof::types::*;
use causeproof::wire::{DecodeError, EncodeError, MAX_FRAME};
use serde::{Deserialize, Serialize};

use crate::{DOCUMENT, founders, identity, restarted};

macro_rules! record {
    ($($field:ident $variant:ident)+) => {
        causeproof::compose! {
            struct Record { $($field: MvRegister<u8> as $variant),+ }
            enum RecordOp;
            enum RecordEffect;
        }
    };
}

record! {
    f0 F0 f1 F1 f2 F2 f3 F3 f4 F4 f5 F5 f6 F6 f7 F7 f8 F8 f9 F9 f10 F10 f11 F11
    f12 F12 f13 F13 f14 F14 f15 F15 f16 F16 f17 F17 f18 F18 f19 F19 f20 F20 f21 F21 f22 F22 f23 F23
    f24 F24 f25 F25 f26 F26 f27 F27 f28 F28 f29 F29 f30 F30 f31 F31 f32 F32 f33 F33 f34 F34 f35 F35
    f36 F36 f37 F37 f38 F38 f39 F39 f40 F40 f41 F41 f42 F42 f43 F43 f44 F44 f45 F45 f46 F46 f47 F47
    f48 F48 f49 F49 f50 F50 f51 F51 f52 F52 f53 F53 f54 F54 f55 F55 f56 F56 f57 F57 f58 F58 f59 F59
    f60 F60 f61 F61 f62 F62 f63 F63 f64 F64 f65 F65 f66 F66 f67 F67 f68 F68 f69 F69 f70 F70 f71 F71
    f72 F72 f73 F73 f74 F74 f75 F75 f76 F76 f77 F77 f78 F78 f79 F79 f80 F80 f81 F81 f82 F82 f83 F83
    f84 F84 f85 F85 f86 F86 f87 F87 f88 F88 f89 F89 f90 F90 f91 F91 f92 F92 f93 F93 f94 F94 f95 F95
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Nest(Option<Box<Nest>>);
causeproof::value!(Nest = "nest");

fn nest(levels: u8) -> Nest {
    (0..levels).fold(Nest(None), |inner, _| Nest(Some(Box::new(inner))))
}

/// A data type whose small operation has a deep effect.
#[derive(Clone, Serialize, Deserialize)]
struct Digger(u64);

impl Crdt for Digger {
    type Op = u8;
    type Effect = Nest;
    type View<'a> = u64;
    const TAG: Tag = Tag::named("digger");

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, levels: u8, _: Context<'_>) -> Result<Nest, UpdateError> {
        Ok(nest(levels))
    }
    fn effect(&mut self, _: &Nest, _: Delivery<'_>) {
        self.0 += 1;
    }
    fn eval(&self) -> u64 {
        self.0
    }
}

#[test]
fn the_key_of_a_wide_struct_can_be_removed() {
    let [mut ada, mut ben] = founders::<Map<u8, Record>>();
    ben.receive(&ada.update(MapOp::Update(1, RecordOp::F95(RegisterOp::Write(7)))).unwrap()).unwrap();
    ben.receive(&ada.update(MapOp::Remove(1)).unwrap()).unwrap();
    assert!(restarted(&ada).state().is_empty() && ben.state().is_empty());
}

#[test]
fn an_effect_that_is_too_deep_is_refused_before_it_is_applied() {
    let [mut ada, mut ben] = founders::<Digger>();
    let too_deep = Err(NodeError::Unsendable(DecodeError::TooDeep));
    assert_eq!([ada.update(48), ada.update_all([1, 47])], [too_deep.clone(), too_deep]);
    for frame in [ada.update(47), ada.update_all([1, 46])] {
        ben.receive(&frame.unwrap()).unwrap();
    }
    assert_eq!([ada.read(), ben.read(), restarted(&ada).read()], [3; 3]);
}

#[test]
fn a_bare_replica_encodes_just_the_depths_that_its_peers_decode() {
    let mut ada = Replica::<LwwRegister<Nest>>::new(DOCUMENT, identity(0));
    let frame = ada.update(RegisterOp::Write(nest(46))).unwrap().to_bytes().unwrap();
    assert!(Message::<LwwRegister<Nest>>::decode(&frame, DOCUMENT).is_ok());
    let deeper = ada.update(RegisterOp::Write(nest(47))).unwrap();
    assert_eq!(deeper.to_bytes(), Err(EncodeError::Unsendable(ValueError::TooDeep)));
}

#[test]
fn an_operation_that_would_need_padding_is_refused() {
    let [mut ada, _] = founders::<LwwRegister<Vec<()>>>();
    let too_many = ada.update(RegisterOp::Write(vec![(); 1_100_000]));
    assert_eq!(too_many, Err(NodeError::Unsendable(DecodeError::TooManyItems)));
}

#[test]
fn items_that_take_no_bytes_can_pile_up_in_a_state() {
    let [mut ada, mut ben] = founders::<List<()>>();
    let too_many = ada.update(ListOp::InsertAll(0, vec![(); 1_100_000]));
    assert_eq!(too_many, Err(NodeError::Unsendable(DecodeError::TooManyItems)));
    let frames = [&mut ada, &mut ben].map(|node| node.update(ListOp::InsertAll(0, vec![(); 600_000])).unwrap());
    ada.receive(&frames[1]).unwrap();
    ada.welcome(identity(2).id()).unwrap();
    let cy = Node::<List<()>>::from_snapshot(&ada.snapshot().unwrap(), DOCUMENT, identity(2)).unwrap();
    assert_eq!([restarted(&ada).state().len(), cy.state().len()], [1_200_000; 2]);
}

#[test]
#[ignore = "it takes 7 GB of memory, and an optimised build"]
fn the_largest_update_can_be_sent_saved_and_reopened() {
    let write = |len| RegisterOp::Write("x".repeat(len));
    let len = |node: &Node<LwwRegister<String>>| node.read().map(String::len);
    let [mut ada, mut ben] = founders::<LwwRegister<String>>();
    assert_eq!(ada.update(write(MAX_FRAME / 2)), Err(NodeError::Encode(EncodeError::TooLarge)));
    let largest = MAX_FRAME / 2 - 7;
    ada.update(write(largest)).unwrap();
    let answer = ada.receive(&ben.summary().unwrap()).unwrap().reply;
    ben.receive(&answer.unwrap()).unwrap();
    assert_eq!(len(&ben), Some(largest));
    drop(ben);
    assert!(ada.save().unwrap().len() > MAX_FRAME);
    assert_eq!(len(&restarted(&ada)), Some(largest));
    let directory = tempfile::tempdir().unwrap();
    drop(Store::create(directory.path().join("ada"), ada).unwrap());
    assert_eq!(len(Store::open(directory.path().join("ada"), DOCUMENT).unwrap().node()), Some(largest));
}
