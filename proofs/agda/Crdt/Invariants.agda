{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- Carrying a fact about states along a history, and into the preparation of a message.
module Crdt.Invariants (n : ℕ) (C : Crdt.Crdt n) (I : Crdt.Crdt.State C → Set) where

open import Clock n
open import History n
open Crdt.Crdt C
open import Crdt.Run n C

Keeps Makes : Stamp → Delta → Set
Keeps st d = ∀ s {t} → effect d st s ≡ just t → I s → I t
Makes st d = ∀ s {t} → effect d st s ≡ just t → I t

private
  effects-keep : ∀ st ds s {t} → (∀ {d} → d ∈ ds → Keeps st d) → effects ds st s ≡ just t → I s → I t
  effects-keep _ [] _ _ refl holds = holds
  effects-keep st (d ∷ ds) s keeps eq holds = let u , first , rest = >>=-just⁻ (effect d st s) eq in
    effects-keep st ds u (keeps ∘ there) rest (keeps (here refl) s first holds)

  effects-make : ∀ st ds s {d t} → (∀ {d} → d ∈ ds → Keeps st d) → d ∈ ds → Makes st d → effects ds st s ≡ just t → I t
  effects-make st (d ∷ ds) s keeps i makes eq with u , first , rest ← >>=-just⁻ (effect d st s) eq with i
  ... | here refl = effects-keep st ds u (keeps ∘ there) rest (makes s first)
  ... | there j = effects-make st ds u (keeps ∘ there) j makes rest

AllKeep : Bodies → History → Set
AllKeep body H = ∀ {x d} → x ∈ H → d ∈ body x → Keeps (stamp x) d

run-keeps : ∀ body H {s} → AllKeep body H → I initial → run body H ≡ just s → I s
run-keeps _ [] _ holds refl = holds
run-keeps body (m ∷ H) keeps holds eq = let s , ran , last = >>=-just⁻ (run body H) eq in
  effects-keep (stamp m) (body m) s (keeps (here refl)) last (run-keeps body H (keeps ∘ there) holds ran)

run-makes : ∀ body H {x d s} → AllKeep body H → x ∈ H → d ∈ body x → Makes (stamp x) d → run body H ≡ just s → I s
run-makes body (m ∷ H) keeps i j makes eq with s , ran , last ← >>=-just⁻ (run body H) eq with i
... | here refl = effects-make (stamp m) (body m) s (keeps (here refl)) j makes last
... | there k =
  effects-keep (stamp m) (body m) s (keeps (here refl)) last (run-makes body H (keeps ∘ there) k j makes ran)

-- Each delta of a message was prepared on a state with the fact.
prepared-on : ∀ {st s ds d} → (∀ o u {d} → d ∈ ds → I u → prepare o st u ≡ just d → Keeps st d) →
  Prepared st s ds → I s → d ∈ ds → ∃₂ λ o u → I u × prepare o st u ≡ just d
prepared-on _ (next o made _ _) holds (here refl) = o , _ , holds , made
prepared-on {s = s} keeps (next o made applied rest) holds (there i) =
  prepared-on (λ o u → keeps o u ∘ there) rest (keeps o s (here refl) holds made s applied holds) i
