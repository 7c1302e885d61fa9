{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Extension using (Translation)
import Crdt

-- A translation keeps whole messages and whole histories.
module Upgrade.Translated (n : ℕ) {A B : Crdt.Crdt n} (translation : Translation n A B) where

open import History n using (stamp)
import Crdt.Run
open Translation translation

private
  module A where
    open Crdt.Crdt A public using (effect; effects; Prepared; done; next)
    open Crdt.Run n A public using (run)
  module B where
    open Crdt.Crdt B public using (effects; Prepared; done; next)
    open Crdt.Run n B public using (run)

keeps-effects : ∀ ds st s → B.effects (map onDelta ds) st (onState s) ≡ mapMaybe onState (A.effects ds st s)
keeps-effects [] _ _ = refl
keeps-effects (d ∷ ds) st s rewrite keeps-effect d st s with A.effect d st s
... | nothing = refl
... | just s′ = keeps-effects ds st s′

keeps-prepared : ∀ {st s ds} → A.Prepared st s ds → B.Prepared st (onState s) (map onDelta ds)
keeps-prepared A.done = B.done
keeps-prepared {st} {s} (A.next {d = d} o made applied rest) = B.next (onOp o)
  (trans (keeps-prepare o st s) (cong (mapMaybe onDelta) made))
  (trans (keeps-effect d st s) (cong (mapMaybe onState) applied)) (keeps-prepared rest)

keeps-run : ∀ body H → B.run (map onDelta ∘ body) H ≡ mapMaybe onState (A.run body H)
keeps-run _ [] = cong just (sym keeps-initial)
keeps-run body (m ∷ H) rewrite keeps-run body H with A.run body H
... | nothing = refl
... | just s = keeps-effects (body m) (stamp m) s
