//! Three members edit a task board offline, each in a file of its own, and then sync.
//!
//! `cargo run --features store --example board`

mod board;
mod member;

use std::error::Error;

use board::{BoardOp, CardOp};
use causeproof::clock::DocumentId;
use causeproof::crdt::Plain;
use causeproof::node::Node;
use causeproof::replica::Identity;
use causeproof::types::{BoundedOp, ItemOp, MapOp, RegisterOp, SetOp, TextOp};
use member::Member;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let (directory, identities) = (tempfile::tempdir()?, [(); 3].map(|()| Identity::random()));
    let ids = identities.each_ref().map(Identity::id);
    let names = [(ids[0], "Ada"), (ids[1], "Ben"), (ids[2], "Cy")];
    let [ada, ben, cy] = identities.map(|identity| {
        let node = Node::create(DocumentId::named("board"), identity, &ids);
        Member::create(directory.path(), node, names)
    });
    let (mut ada, mut ben, mut cy) = (ada?, ben?, cy?);

    println!("== Ada sets up the board");
    ada.add_column("todo", "To do")?;
    ada.add_column("done", "Done")?;
    ada.add_column("ideas", "Ideas")?;
    let venue = ada.add_card("Book a venue", "todo")?;
    let flyers = ada.add_card("Print flyers", "todo")?;
    let band = ada.add_card("Hire a band", "todo")?;
    ada.edit(venue, CardOp::Budget(BoundedOp::Add(500)))?;
    ada.edit(venue, CardOp::Budget(BoundedOp::Give(ben.id(), -200)))?;
    ada.show_changes();
    ada.sync(&mut ben)?;
    ben.sync(&mut cy)?;
    [&mut ben, &mut cy].into_iter().for_each(Member::show_changes);

    println!("\n== All three work offline");
    ada.write(BoardOp::Cards(ItemOp::Move(venue.into(), 2)))?;
    ada.edit(venue, CardOp::Budget(BoundedOp::Add(-300)))?;
    ada.write(BoardOp::Cards(ItemOp::Delete(flyers.into())))?;
    ada.write(BoardOp::Columns(MapOp::Remove("ideas".into())))?;

    ben.write(BoardOp::Cards(ItemOp::Move(venue.into(), 1)))?;
    ben.edit(venue, CardOp::Column(RegisterOp::Write("done".into())))?;
    ben.edit(venue, CardOp::Budget(BoundedOp::Add(-150)))?;
    ben.edit(flyers, CardOp::Labels(SetOp::Add("urgent".into())))?;
    ben.edit(band, CardOp::Title(TextOp::insert(7, "jazz ")))?;

    let invitations = cy.add_card("Send invitations", "todo")?;
    cy.edit(band, CardOp::Title(TextOp::insert(11, " for Friday")))?;
    cy.edit(band, CardOp::Labels(SetOp::Add("music".into())))?;
    cy.write(BoardOp::Columns(MapOp::Update("ideas".into(), TextOp::insert(5, " for later"))))?;
    // Cy sees a budget of 500, but the others may be spending it.
    let refusal = cy.edit(venue, CardOp::Budget(BoundedOp::Add(-100))).err().ok_or("Cy has overdrawn the budget")?;
    println!("Cy may not spend 100: {}", refusal.to_string().replace(&ada.id().to_string(), "Ada"));
    [&mut ada, &mut ben, &mut cy].into_iter().for_each(Member::show_changes);

    println!("\n== They sync");
    ada.sync(&mut ben)?;
    ben.sync(&mut cy)?;
    cy.sync(&mut ada)?;
    [&mut ada, &mut ben, &mut cy].into_iter().for_each(Member::show_changes);

    let json = serde_json::to_string_pretty(&ada.board().plain())?;
    println!("\n== The board\n{json}");
    let mut expected = [venue, band, invitations];
    expected.sort();
    for member in [&ada, &ben, &cy] {
        let mut cards: Vec<_> = member.board().cards.iter().map(|(id, _)| id).collect();
        cards.sort();
        if serde_json::to_string_pretty(&member.board().plain())? != json {
            return Err("the members do not agree".into());
        } else if cards != expected {
            return Err("a card is missing, or there twice, or back from deletion".into());
        }
    }
    println!("All three agree, and each card is there once.");
    Ok(())
}
