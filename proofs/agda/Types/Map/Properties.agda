{-# OPTIONS --safe #-}

open import Prelude
import Removable
import Removable.Ledger

-- A map of values with ledgers has a ledger: one book for each key, which is never dropped.
module Types.Map.Properties (n : ℕ) (keys : ℕ) (Value : Removable.Removable n)
  (Values : Removable.Ledger.Accounted n Value) where

open import Data.Vec.Base using () renaming (map to mapVec)
open import Data.Vec.Properties
  using (lookup-map; lookup-replicate; lookup-zipWith; lookup∘tabulate; lookup∘updateAt; lookup∘updateAt′)
open import Slots
open import Clock n
open import Types.Map n keys Value
open Removable n
open Removable.Ledger n
open Removable.Removable removable
import Removable.Properties

private module V where
  open Removable.Removable Value public
  open Accounted Values public

-- What an event on the map is to the value of a key.
route : Event Change Removal → Stamp → Key → Maybe (Event V.Delta V.Removal)
route (update (j , x)) _ k = if does (k ≟Fin j) then just x else nothing
route (removal (just removals)) _ k = just (removal (lookup removals k))
route (removal nothing) _ _ = just (removal nothing)

open Row (λ _ → V.ledger) route

shownAt : V.Book → Maybe V.State
shownAt = V.keep ∘ V.shown

private
  shown : Vec V.Book keys → State
  shown = mapVec shownAt

  keep-initial : V.keep V.initial ≡ nothing
  keep-initial rewrite V.initial-vacant = refl

  valueOf-keep : ∀ s → valueOf (V.keep s) ≡ s
  valueOf-keep s with V.vacant s in eq
  ... | true = sym (V.vacant⇒initial s eq)
  ... | false = refl

  -- Dropping a vacant value loses nothing.
  alter-keep : ∀ x st s → alter x st (V.keep s) ≡ V.keep (V.happen x st s)
  alter-keep (update d) st s = cong (V.keep ∘ V.act d st) (valueOf-keep s)
  alter-keep (removal nothing) _ _ = refl
  alter-keep (removal (just r)) st s with V.vacant s in eq
  ... | false = refl
  ... | true rewrite V.vacant⇒initial s eq | V.remove-initial r st = sym keep-initial

  lookup-happen : ∀ x st s k →
    lookup (happen x st s) k ≡ maybe′ (λ y → alter y st (lookup s k)) (lookup s k) (route x st k)
  lookup-happen (removal nothing) _ _ _ = refl
  lookup-happen (removal (just removals)) _ s k = lookup-zipWith _ k removals s
  lookup-happen (update (j , _)) _ s k with k ≟Fin j
  ... | yes refl = lookup∘updateAt k s
  ... | no differ = lookup∘updateAt′ k j differ s

  shown-at : ∀ k x st g → V.Sound g → ValidAt k x st g →
    maybe′ (λ y → alter y st (shownAt g)) (shownAt g) x ≡ shownAt (enterAt k x st g)
  shown-at _ nothing _ _ _ _ = refl
  shown-at _ (just x) st g ok valid =
    trans (alter-keep x st _) (cong V.keep (V.shown-enter x st g ok valid))

  open Ledger row

  shown-enter : ∀ x st gs → Sound gs → Valid x st gs → ∀ k →
    lookup (happen x st (shown gs)) k ≡ lookup (shown (enter x st gs)) k
  shown-enter x st gs ok valid k
    rewrite lookup-happen x st (shown gs) k | lookup-map k shownAt gs
          | lookup-map k shownAt (enter x st gs) | lookup-enter x st gs k =
    shown-at k (route x st k) st _ (ok k) (valid k)

  key-removal-valid : ∀ st gs → Sound gs → Seen st gs → ∀ k →
    V.Valid (removal (mapMaybe V.planRemoval (lookup (shown gs) k))) st (lookup gs k)
  key-removal-valid st gs ok seen k rewrite lookup-map k shownAt gs =
    V.removal-valid st _ (ok k) (seen k)

  update-valid : ∀ o st gs → Sound gs → Seen st gs → Valid (update (plan o st (shown gs))) st gs
  update-valid (removing j) st gs ok seen k with k ≟Fin j
  ... | no _ = tt
  ... | yes refl = key-removal-valid st gs ok seen k
  update-valid (updating j o) st gs ok seen k with k ≟Fin j
  ... | no _ = tt
  ... | yes refl rewrite lookup-map k shownAt gs | valueOf-keep (V.shown (lookup gs k)) =
    V.update-valid o st _ (ok k) (seen k)

  removal-valid : ∀ st gs → Sound gs → Seen st gs →
    Valid (removal (mapMaybe planRemoval (keep (shown gs)))) st gs
  removal-valid st gs ok seen k with allEmpty (shown gs) in empty
  ... | true = subst (λ held → V.Valid (removal (mapMaybe V.planRemoval held)) st (lookup gs k))
    (allEmpty⇒nothing (shown gs) empty k) (key-removal-valid st gs ok seen k)
  ... | false rewrite lookup-map k (mapMaybe V.planRemoval) (shown gs) =
    key-removal-valid st gs ok seen k

  remove-initial : ∀ removals st k → lookup (remove removals st initial) k ≡ lookup initial k
  remove-initial removals st k
    rewrite lookup-zipWith (λ r → alter (removal r) st) k removals initial
          | lookup-replicate k (nothing {A = V.State}) with lookup removals k
  ... | nothing = refl
  ... | just _ = refl

  shown-blank : ∀ k → lookup (shown blank) k ≡ lookup initial k
  shown-blank k
    rewrite lookup-map k shownAt blank | lookup∘tabulate (λ _ → V.blank) k | V.shown-blank =
    trans keep-initial (sym (lookup-replicate k nothing))

accounted : Accounted removable
accounted = record
  { ledger = row
  ; shown = shown
  ; vacant⇒initial = allEmpty⇒replicate
  ; initial-vacant = replicate-allEmpty keys
  ; remove-initial = λ removals st → lookup-injective (remove-initial removals st)
  ; shown-blank = lookup-injective shown-blank
  ; shown-enter = λ x st gs ok valid → lookup-injective (shown-enter x st gs ok valid)
  ; update-valid = update-valid
  ; removal-valid = removal-valid
  }

open Removable.Properties n removable accounted public
