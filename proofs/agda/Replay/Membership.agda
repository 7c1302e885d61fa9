{-# OPTIONS --safe #-}

-- Replays the nodes of an open group on the program of Membership.Stamps.
module Replay.Membership where

open import Prelude
open import Data.Bool.Base using (_∨_)
open import Data.Bool.Properties using (T?)
open import Data.List.Base using (allFin)
open import Data.Nat.Base using (_<ᵇ_)
open import Data.Vec.Base using (toList; tabulate; _[_]≔_)
open import Replay
open import Replay.Show

-- `MAX_CHAIN` in src/membership.rs.
chain : ℕ
chain = 3

-- The first `founders` of the n nodes found the document.
module Nodes (n founders : ℕ) where
  -- A message is named by its author and by how many that had written before.
  data Step : Set where
    writes : (node : ℕ) → Step
    admits dismisses : (node member : ℕ) → Step
    starts-from : (newcomer sponsor : ℕ) → Step
    gets : (node author number : ℕ) → Step
    -- The node's inbox holds the second message, which is early.
    gets-beside : (node author number author′ number′ : ℕ) → Step

  open import Clock n
  open import Membership.Stamps n (λ q → toℕ q <ᵇ founders)

  private
    record Node : Set where
      constructor node
      field
        applied : Clock
        log : Log
        gone : Vec Bool n
    open Node

    -- The nodes, and everything ever sent.
    World = Vec Node n × Log

    -- A node decides after every message, unless it is retiring itself.
    decide : Replica → Node → Node
    decide own (node c log gone) = node c log
      (if At.remains log own then tabulate (λ y → lookup gone y ∨ At.Given.final log (lookup gone) chain y) else gone)

    apply : Replica → Entry → Node → Node
    apply own m (node c log gone) = decide own (node (tick (sender (header m)) c) (m ∷ log) gone)

    offer : Replica → (inbox : Log) → Entry → Node → String × Node
    offer own inbox m at with admit (header m) (applied at)
    ... | duplicate = "duplicate" , at
    ... | early = "early" , at
    ... | accepted with At.Given.turn (log at) (lookup (gone at)) inbox m
    ...   | shut-out = "shut out" , at
    ...   | waits-for-voucher = "unvouched" , at
    ...   | taken = (if At.retiring (log at) (sender (header m)) then "vouched" else "taken") , apply own m at

    showThose : (Replica → Bool) → String
    showThose p = showNats (map toℕ (filter (T? ∘ p) (allFin n)))

    answer : Replica → World → String × Node → Maybe (String × World)
    answer r (nodes , network) (outcome , at) = just
      ( outcome <> " " <> showNats (toList (applied at)) <> ", remaining " <> showThose (At.remains (log at))
        <> ", retiring " <> showThose (At.Given.pending (log at) (lookup (gone at)))
      , nodes [ r ]≔ at , network)

    sentAs : (author number : ℕ) → Log → Maybe Entry
    sentAs _ _ [] = nothing
    sentAs a k (m ∷ ms) = let i = idOf (header m) in
      if does (a ≟ℕ toℕ (owner i) ×-dec k ≟ℕ seq i) then just m else sentAs a k ms

    send : ℕ → Body → World → Maybe (String × World)
    send who said (nodes , network) = toFin who >>= λ r → sent r (entry (stamped r (applied (lookup nodes r))) said)
      where
      sent : Replica → Entry → Maybe (String × World)
      sent r m = answer r (nodes , m ∷ network) ("wrote" , apply r m (lookup nodes r))

    -- The early message has its turn next.
    then-offer : Replica → Entry → String × Node → String × Node
    then-offer own w (outcome , at) = outcome , proj₂ (offer own [] w at)

    perform : Step → World → Maybe (String × World)
    perform (writes who) world = send who other world
    perform (admits who whom) world = toFin whom >>= λ q → send who (welcome q) world
    perform (dismisses who whom) world = toFin whom >>= λ q → send who (retirement q) world
    perform (starts-from who sponsor) world = do
      r ← toFin who
      q ← toFin sponsor
      answer r world ("started" , decide r (lookup (proj₁ world) q))
    perform (gets who a k) world = do
      r ← toFin who
      m ← sentAs a k (proj₂ world)
      answer r world (offer r [] m (lookup (proj₁ world) r))
    perform (gets-beside who a k b j) world = do
      r ← toFin who
      m ← sentAs a k (proj₂ world)
      w ← sentAs b j (proj₂ world)
      answer r world (then-offer r w (offer r (w ∷ []) m (lookup (proj₁ world) r)))

  replay : Transcript Step → Result
  replay = replayFrom perform (replicate (node origin [] (replicate false)) , [])
