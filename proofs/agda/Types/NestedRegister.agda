{-# OPTIONS --safe #-}

open import Prelude

-- The last-writer-wins register that can be removed. It keeps each author's write until a write or
-- a removal has seen it, and reads the greatest (time, replica). It is its own ledger.
module Types.NestedRegister (n : ℕ) (V : Set) where

open import Data.Vec.Base using (_[_]≔_; toList) renaming (map to mapVec)
open import Data.Vec.Properties using (map-∘; map-cong; map-[]≔; map-replicate; []≔-commutes)
open import Relation.Nullary.Decidable using (dec-false)
open import Slots
open import Clock n
open import Types.Write n V
open import Removable n
open import Removable.Ledger n

Writes : Set
Writes = Slots Write n

unlessSeen : Stamp → Maybe Write → Maybe Write
unlessSeen _ nothing = nothing
unlessSeen st (just w) = if does (covers? st (source w)) then nothing else just w

dropSeen : ∀ {k} → Stamp → Slots Write k → Slots Write k
dropSeen st = mapVec (unlessSeen st)

write : ℕ × V → Stamp → Writes → Writes
write (t , v) st s = dropSeen st s [ sender st ]≔ just (written t (idOf st) v)

winner : ∀ {k} → Slots Write k → Maybe Write
winner = foldr (λ held best → maybe′ (λ w → offer w best) best held) nothing ∘ toList

removable : Removable
removable = record
  { State = Writes ; Op = V ; Delta = ℕ × V ; Removal = ⊤ ; View = Maybe V
  ; initial = replicate nothing
  ; plan = λ v _ s → suc (maybe′ when 0 (winner s)) , v
  ; act = write
  ; planRemoval = λ _ → tt
  ; remove = λ _ → dropSeen
  ; vacant = allEmpty
  ; eval = mapMaybe content ∘ winner
  }

private
  open Removable removable using (happen; keep; planRemoval)

  -- In the ledger a removal undoes what it has seen, even if its author had nothing to send.
  enter : Event (ℕ × V) ⊤ → Stamp → Writes → Writes
  enter (update d) = write d
  enter (removal _) = dropSeen

  unlessSeen-swap : ∀ a b held → unlessSeen b (unlessSeen a held) ≡ unlessSeen a (unlessSeen b held)
  unlessSeen-swap _ _ nothing = refl
  unlessSeen-swap a b (just w) with does (covers? a (source w)) in p | does (covers? b (source w)) in q
  ... | true | true = refl
  ... | true | false rewrite p = refl
  ... | false | true rewrite q = refl
  ... | false | false rewrite p | q = refl

  dropSeen-swap : ∀ a b (s : Writes) → dropSeen b (dropSeen a s) ≡ dropSeen a (dropSeen b s)
  dropSeen-swap a b s = trans (sym (map-∘ _ _ s)) (trans (map-cong (unlessSeen-swap a b) s) (map-∘ _ _ s))

  dropSeen-write : ∀ {a b} → ¬ Covers b (idOf a) → ∀ d s →
    dropSeen b (write d a s) ≡ write d a (dropSeen b s)
  dropSeen-write {a} {b} unseen (t , v) s = trans (map-[]≔ (unlessSeen b) (dropSeen a s) (sender a))
    (cong₂ (λ u seen → u [ sender a ]≔ (if seen then nothing else just (written t (idOf a) v)))
      (dropSeen-swap a b s) (dec-false (covers? b (idOf a)) unseen))

  enter-swap : ∀ {a b} → Independent a b → ∀ x y s → enter y b (enter x a s) ≡ enter x a (enter y b s)
  enter-swap {a} {b} _ (removal _) (removal _) = dropSeen-swap a b
  enter-swap {a} {b} apart (update d) (removal _) = dropSeen-write {a} {b} (first-unseen apart) d
  enter-swap {a} {b} apart (removal _) (update d) = sym ∘ dropSeen-write {b} {a} (second-unseen apart) d
  enter-swap {a} {b} apart (update d) (update d′) s
    rewrite dropSeen-write {a} {b} (first-unseen apart) d s
          | dropSeen-write {b} {a} (second-unseen apart) d′ s | dropSeen-swap a b s =
    []≔-commutes _ (sender a) (sender b) (senders-differ apart)

  Valid : Event (ℕ × V) ⊤ → Stamp → Writes → Set
  Valid (removal nothing) st s = dropSeen st s ≡ s
  Valid _ _ _ = ⊤

  valid-stays : ∀ {a b} → Independent a b → ∀ x y s → Valid y b s → Valid y b (enter x a s)
  valid-stays _ _ (update _) _ _ = tt
  valid-stays _ _ (removal (just _)) _ _ = tt
  valid-stays {a} apart x y@(removal nothing) s eq = trans (enter-swap apart x y s) (cong (enter x a) eq)

  dropSeen-empty : ∀ st → dropSeen {n} st (replicate nothing) ≡ replicate nothing
  dropSeen-empty st = map-replicate (unlessSeen st) nothing n

  shown-enter : ∀ x st s → Valid x st s → happen x st s ≡ enter x st s
  shown-enter (update _) _ _ _ = refl
  shown-enter (removal (just _)) _ _ _ = refl
  shown-enter (removal nothing) _ _ = sym

  removal-valid : ∀ st s → Valid (removal (mapMaybe planRemoval (keep s))) st s
  removal-valid st s with allEmpty s in empty
  ... | false = tt
  ... | true rewrite allEmpty⇒replicate s empty = dropSeen-empty st

accounted : Accounted removable
accounted = record
  { ledger = record
      { blank = replicate nothing ; enter = enter ; enter-swap = enter-swap
      ; Sound = λ _ → ⊤ ; Valid = Valid ; Seen = λ _ _ → ⊤
      ; valid-stays = λ apart x y s _ _ → valid-stays apart x y s }
  ; shown = λ s → s
  ; vacant⇒initial = allEmpty⇒replicate
  ; initial-vacant = replicate-allEmpty n
  ; remove-initial = λ _ → dropSeen-empty
  ; shown-blank = refl
  ; shown-enter = λ x st s _ → shown-enter x st s
  ; update-valid = λ _ _ _ _ _ → tt
  ; removal-valid = λ st s _ _ → removal-valid st s
  }
