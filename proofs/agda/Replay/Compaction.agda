{-# OPTIONS --safe #-}

-- Three replicas that compact and restart. The reads of a container and of an LWW map also say how
-- much it stores, so the model must drop just what the library drops.
module Replay.Compaction where

open import Prelude
open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Data.List.Base using (all; null) renaming (mapMaybe to keepJust)
open import Data.Nat.Base using (_≤ᵇ_)
open import Replay.Show
open import Clock 3 using (Id; owner)
open import Lamport 3 using (Moment; _by_)
open import Compaction.Form 3 using (Form)
open import Compaction.Form.Instances 3 using (module Thinning)
import Compaction.ItemList
import Compaction.LwwMap 3 ℕ as LwwCompaction using (compactor; faithful)
import Compaction.RemoveWinsMap
import Compaction.Rga 3 ℕ as ListCompaction using (compactor; dropStable; markFirst)
import Compaction.Rga.Properties 3 ℕ as ListCompactionProperties using (faithful)
import Compaction.Rga.Thinned 3 ℕ as Thinned using (markFirst-deletes)
import Fixed.LwwMap 3 ℕ as FixedLww using (clear)
import Fixed.Rga.Sweep 3 ℕ as Sweep using (gone?)
import Replay.Restart
import Types.ItemList
import Types.LwwMap 3 ℕ as Lww using (Map; cells; crdt; latest; lww-map; well-behaved)
import Types.RemoveWins
import Types.Rga 3 ℕ as Rga using (Element; Sequence; crdt; delete; elements; insert; latest; read; sequence)
import Types.Rga.Properties 3 ℕ as RgaProperties using (well-behaved)

module Lists where
  open Rga public using (insert; delete)
  open Thinning Rga.crdt RgaProperties.well-behaved (ListCompaction.compactor ListCompaction.markFirst)
    (ListCompactionProperties.faithful Thinned.markFirst-deletes) public using (form; safe; asIds)

  goes : (Id → Bool) → Rga.Element → Bool
  goes stable = does ∘ Sweep.gone? (asIds stable)

  compact : (Id → Bool) → Rga.Sequence → Rga.Sequence
  compact stable l = Rga.sequence (Rga.latest l) (ListCompaction.dropStable (goes stable) nothing (Rga.elements l))

  allowed : ∀ stable l → Form.Drops form stable l (compact stable l)
  allowed stable _ = inj₁ (goes stable , (λ y → to (does⇔holds (Sweep.gone? (asIds stable) y))) , refl)

  open Replay.Restart 3 form compact allowed (showNats ∘ Rga.read ∘ Rga.elements) public

-- The value of both containers. Its keys are 0 and 1.
module Inner where
  open Thinning Lww.crdt Lww.well-behaved LwwCompaction.compactor LwwCompaction.faithful
    public using (form; safe; asIds)

  compact : (Id → Bool) → Lww.Map → Lww.Map
  compact stable l = Lww.lww-map (Lww.latest l) (map (FixedLww.clear (asIds stable)) (Lww.cells l))

  show : Lww.Map → String
  show l = showPair showNat (showList (showMaybe showNat))
    (length (keepJust (λ c → c) (Lww.cells l)) , Form.view form 0 l ∷ Form.view form 1 l ∷ [])

-- Its keys are `false` and `true`.
module Maps where
  open import Agda.Builtin.Bool public using (false; true)
  open import Compaction.RemoveWins 3 Inner.form using (Cell; Forgets; without; without-forgets)
  open Types.RemoveWins 3 Lww.crdt public using (update; remove)
  private
    form = Compaction.RemoveWinsMap.form 3 _≟Bool_ Lww.well-behaved Inner.form

    -- The witness is the removal of the greatest key by the greatest author.
    goes : (Id → Bool) → (isGreatestKey : Bool) → List Id → Id → Bool
    goes stable isGreatestKey removers i =
      stable i ∧ not (isGreatestKey ∧ all (λ j → toℕ (owner j) ≤ᵇ toℕ (owner i)) removers)

    forget : (Id → Bool) → (isGreatestKey : Bool) → Cell → Cell
    forget stable isGreatestKey (removers , v) =
      without (goes stable isGreatestKey removers) removers , Inner.compact stable v

    table : Cell → Cell → Bool → Cell
    table low high k = if k then high else low

    forgetBoth : (Id → Bool) → Cell → Cell → Bool → Cell
    forgetBoth stable low high = table (forget stable (null (proj₁ high)) low) (forget stable true high)

    compact : (Id → Bool) → (Bool → Cell) → Bool → Cell
    compact stable l = forgetBoth stable (l false) (l true)

    forgets : ∀ stable isGreatestKey xs → Forgets stable xs (without (goes stable isGreatestKey xs) xs)
    forgets stable isGreatestKey xs = without-forgets stable (goes stable isGreatestKey xs) (λ i → first (stable i)) xs
      where
      first : ∀ a {b} → a ∧ b ≡ true → a ≡ true
      first true _ = refl

    allowed : ∀ stable l → Form.Drops form stable l (compact stable l)
    allowed stable l false = forgets stable (null (proj₁ (l true))) (proj₁ (l false)) , refl
    allowed stable l true = forgets stable true (proj₁ (l true)) , refl

    -- A key is present once an update has counted, and each has a time.
    present : Lww.Map → Maybe Lww.Map
    present (Lww.lww-map zero _) = nothing
    present v = just v

    show : Cell → Cell → String
    show (xs , v) (ys , w) =
      showPair showNat (showList (showMaybe Inner.show)) (length xs + length ys , present v ∷ present w ∷ [])

  open Replay.Restart 3 form compact allowed (λ l → show (l false) (l true)) public

module Items where
  open Types.ItemList 3 Lww.crdt public using (insert; delete; move; update)
  private
    open module Kept = Compaction.ItemList 3 Inner.form using (form; reclaim; order; entry; standing; valueOf)

    showMoment : Moment → String
    showMoment (t by r) = showPair showNat showNat (t , toℕ r)

    show : Kept.Kept → String
    show l = showPair showNat (showList (showPair showMoment Inner.show))
      (length (order l) , map (λ (_ , i) → i , valueOf (entry l i)) (standing l))

  open Replay.Restart 3 form (λ stable l → reclaim stable l λ _ → Inner.compact stable)
    (λ stable _ → (λ _ → Inner.compact stable) , (λ _ _ → refl) , refl) show public
